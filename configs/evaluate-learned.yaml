# What learning adds: the same search with a trained network, an untrained one, and none.
scenes: 80
include_seed_time: true
trajectories: false
contenders:
  - {name: GREEDY, options: {method: greedy}}
  - {name: untrained weights, options: {method: learned}, checkpoint: untrained}
  - {name: hand-made rule, options: {method: learned, without: [policy]}}
  - {name: learned, options: {method: learned}}
