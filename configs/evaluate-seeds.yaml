# `learned` from three runs of train-learned.yaml that differ in their seed. The first is the default.
# Run it from the checkout's root. After evaluate-learned.yaml, with the same --out, it plans less.
scenes: 80
include_seed_time: true
trajectories: false
baseline: hand-made rule
contenders:
  - {name: hand-made rule, options: {method: learned, without: [policy]}}
  - {name: learned, options: {method: learned}}
  - {name: seed 1, options: {method: learned}, checkpoint: multipush_jax/pretrained/learned-seed-1}
  - {name: seed 2, options: {method: learned}, checkpoint: multipush_jax/pretrained/learned-seed-2}
