# A few minutes' training of `learned`, on scenes like the paper's.
# These are the defaults, except that by default there are no demonstrations. Only a policy of your
# own imitates those.
method: learned
seed: 0                  # of the first weights, the scenes and the samples
rounds: 3
scenes: 120              # new in each round
demonstrations: 120      # of those, from the first on, that the search plans; a second each
mixture:                 # parts, drawn by their shares; the kinds are those of `multipush generate`
  - {kinds: [scatter], share: 1, objects: [], robots: [2, 3, 4]}  # an empty list: the kind's usual
verified: 16             # rollouts of each scene that the planner labels; at most 24
steps: 1200              # of Adam, in each round
learning_rate: 0.004     # at the start of each round; useful from 0.001 to 0.01
validation_scenes: 32
validation:
  - {kinds: [scatter], robots: [2, 3, 4]}
