# Each control's makespan against `learned`'s, scene by scene.
# After evaluate-learned.yaml, with the same --out, nothing is planned anew.
scenes: 80
include_seed_time: true
trajectories: false
baseline: learned
contenders:
  - {name: untrained weights, options: {method: learned}, checkpoint: untrained}
  - {name: hand-made rule, options: {method: learned, without: [policy]}}
  - {name: learned, options: {method: learned}}
