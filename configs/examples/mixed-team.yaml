# A car and two rovers clear a room into the store next door, in a given order, and go home.
#   multipush plan configs/examples/mixed-team.yaml --out mixed-team.json
#   multipush show mixed-team.json --out mixed-team.gif
name: mixed-team
workspace:
  width: 8
  height: 5
  obstacles:  # a wall with a door
    - [[4.9, 0], [5.0, 0], [5.0, 1.7], [4.9, 1.7]]
    - [[4.9, 3.3], [5.0, 3.3], [5.0, 5], [4.9, 5]]
robots:
  - {name: car, start: [0.4, 2.5, 0], goal: start, model: {max_reverse: 1.5}}
  - name: rover-1
    start: [0.4, 0.5, 0]
    goal: start
    model: &rover {drive: differential, turn_rate: 1.0, front: 0.14, rear: 0.18, width: 0.3,
                   push_radius: 0.9, transit_speed: 0.22, reversal_pause: 0.2}
  - {name: rover-2, start: [0.4, 4.5, 0], goal: start, model: *rover}
objects:
  # The crate is too heavy for a rover, and goes in first. Each pair of boxes follows the last.
  - {name: crate, start: [2.2, 2.4, 0.1], goal: [7.3, 2.5, 0], size: 0.3, pushers: [car]}
  - {name: box-1, start: [1.6, 1.0, 0.4], goal: [7.0, 1.4], after: [crate]}
  - {name: box-2, start: [1.8, 3.9, -0.3], goal: [7.0, 3.6], after: [crate]}
  - {name: box-3, start: [3.2, 1.1, 0.7], goal: [6.2, 1.3], after: [box-1, box-2]}
  - {name: box-4, start: [3.4, 3.8, 0.2], goal: [6.2, 3.7], after: [box-1, box-2]}
