# Settings for `multipush plan SCENES --config configs/plan.yaml`, at their defaults.
# Any key may be left out, and a flag overrides the key of the same name.

method: anytime     # seed, greedy, random, lns, multipush, learned or anytime
seed: 0
candidates: null    # sequences to verify for each scene; null for the method's own count
time_limit: null    # seconds of wall time for each scene; null keeps the plan repeatable
fallback: true      # when no candidate is feasible, try other seeds and fewer robots
without: []         # ingredients to leave out, for ablations; `policy` is all that is learned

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
