# `anytime` at its default count, against GREEDY, the paper's method and `learned`.
sets: [test]
scenes: 40
include_seed_time: true
trajectories: false
contenders:
  - {name: GREEDY, options: {method: greedy, fallback: false}}
  - {name: MultiPush, options: {method: multipush}}
  - {name: learned, options: {method: learned}}
  - {name: anytime, options: {method: anytime}}
