# Settings for `multipush plan SCENES --config configs/plan.yaml`, at their defaults.
# Any key may be left out, and a flag overrides the key of the same name.

method: anytime     # seed, greedy, random, lns, multipush, learned or anytime
seed: 0
candidates: null    # sequences to verify for each scene; null for the method's own count
samples: null       # for multipush and learned: sequences to build and rank, before the best are verified
time_limit: null    # seconds of wall time for each scene; null keeps the plan repeatable
fallback: true      # when no candidate is feasible, make a seed plan for the whole team
without: []         # ingredients to leave out, for ablations, as the reference's `Options` lists them

# The search of `anytime`; docs/explanation/search.md explains its steps.
anytime:
  operators:                # how often each change is proposed, against the others
    change_transfer: 0.25   # another way to push an object; must be above 0
    move_object: 0.3        # to another place in the sequence, and another robot
    swap_objects: 0.15      # their places, their goals, or both
    move_push: 0.2          # a single push, which makes a hand-over
    swap_tails: 0.1         # two robots exchange a run of their work
  neighbourhoods:
    tails: 0.5              # the chance that only the work from a random time on is taken out
    guests: 0.7             # the chance that robots which could relieve the last one join in
    rolling: 0.7            # the share of its budget that a part beyond most_whole gets
  most_whole: 44            # pushes that are annealed at once; more take a rolling window
  window: 20                # pushes in that window
  cooling:                  # moments are shares of a repair's budget
    surrogate: 0.2          # until when it anneals on forecasts alone
    planning: 0.38          # by when the horizon should have reached the end
    patience: 0.6           # when a run that has come to nothing goes back to the best plan
    polishing: 0.88         # when it does so in any case, and only shortens that plan
    surrogate_hot: 0.2      # temperatures, as shares of the time that one object adds to a plan
    surrogate_cold: 0.04
    hot: 0.08
    cold: 0.04
  rolling_cooling:          # the same for a rolling window
    {surrogate: 0.25, planning: 0.9, patience: 0.98, polishing: 0.98,
     surrogate_hot: 0.08, surrogate_cold: 0.02, hot: 0.025, cold: 0.012}

# Space-time Hybrid A*, as in the paper. Lengths and times are for a MuSHR, and scale with the
# scene's turning radius and speed.
search:
  cell: 0.2
  heading_cell: 0.5235987755982988   # π/6
  time_step: 2.5
  iterations: 250
  refined_cell: 0.08
  refined_time_step: 1.0
  refined_iterations: 750
  parking_iterations: 25
