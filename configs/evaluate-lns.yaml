# LNS against GREEDY alone, on both test sets.
trajectories: false
contenders:
  - {name: GREEDY, options: {method: greedy, fallback: false}}
  - {name: LNS, options: {method: lns, fallback: false}}
