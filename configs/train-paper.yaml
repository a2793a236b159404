# The paper's protocol at its full size, which made the shipped policy. Keys that are left out
# have the values in train.yaml.
#   python -m multipush_jax.train --config configs/train-paper.yaml --out runs/paper

robots: 3
epoch_instances: 400   # a pass is 26 epochs
candidates: 20

data:
  objects: [8, 10, 12, 14]
  train: {nominal: 100, variants: 25}      # 10,400 instances
  validation: {nominal: 40, variants: 2}   # 480

reinforce:
  group: 16
  failure_weight: 0.2
  entropy_weight: 0.005   # our one addition; 0 is the paper's objective
  min_improvement: 0.01
