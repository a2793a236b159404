# `anytime` against GREEDY on files of scenes, with a short count. For example:
#   multipush generate walls doors buildings --count 4 --out runs/kinds
#   multipush evaluate runs/kinds/*.jsonl --config configs/evaluate-kinds.yaml
robots: [3]
trajectories: false
contenders:
  - {name: GREEDY, options: {method: greedy}}
  - {name: anytime, options: {candidates: 600}}
