# What each head of `learned`'s network adds: the same search with that one untrained.
scenes: 200
robots: [3]
include_seed_time: true
trajectories: false
baseline: learned
contenders:
  - {name: learned, options: {method: learned}}
  - {name: untrained price, options: {method: learned, without: [price]}}
  - {name: untrained forecast, options: {method: learned, without: [forecast]}}
