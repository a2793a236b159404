# A short run of the whole protocol. These are the defaults, so any key may be left out.
#   python -m multipush_jax.train --config configs/train.yaml --out runs/short

seed: 0
robots: 3
epoch_instances: 200
batch_instances: 8      # for each optimiser step
candidates: 20          # the paper's K′: sequences sampled for each validation instance

data:
  objects: [8, 10, 12, 14]
  train: {nominal: 50, variants: 2}        # for each object count: 600 instances in all
  validation: {nominal: 20, variants: 0}   # 80

cloning:
  learning_rate: 0.02
  min_improvement: 0.005   # nats of validation cross-entropy that count as progress
  patience: 2              # epochs without progress before stopping
  max_epochs: 20

reinforce:
  group: 16                # the paper's K
  failure_weight: 0.2      # the paper's λ
  entropy_weight: 0.005    # keeps the samples different; 0 is the paper's objective
  learning_rate: 0.02
  halving_epochs: 8        # the rate is divided by 1 + epoch / halving_epochs
  min_improvement: 0.01    # stop when a pass lowers the validation makespan by less
  max_passes: 4
