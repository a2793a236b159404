# `anytime` against GREEDY and the paper's method, on 100 scenes of each test set.
scenes: 100
include_seed_time: true
contenders:
  - {name: GREEDY, options: {method: greedy, fallback: false}}
  - {name: MultiPush, options: {method: multipush}}
  - {name: "anytime, 2 s", options: {method: anytime, time_limit: 2}}
