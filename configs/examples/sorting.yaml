# Sort twelve boxes by colour. The planner chooses where in its bay each one ends.
#   multipush plan configs/examples/sorting.yaml --out sorting.json
#   multipush show sorting.json --out sorting.gif
name: sorting
workspace: {width: 6, height: 5.6}
robots:
  - {name: r1, start: [1.8, 0.3, 1.5708]}
  - {name: r2, start: [3.0, 0.3, 1.5708]}
  - {name: r3, start: [4.2, 0.3, 1.5708]}
objects:
  - name: red-1
    start: [3.0, 1.6, 0.3]
    goal: &red {inside: [[0, 1.6], [0.9, 1.6], [0.9, 4.0], [0, 4.0]]}
  - {name: red-2, start: [4.3, 2.6, -0.2], goal: *red}
  - {name: red-3, start: [2.5, 3.0, 0.6], goal: *red}
  - {name: red-4, start: [3.7, 3.9, 0.1], goal: *red}
  - name: blue-1
    start: [1.7, 2.0, -0.3]
    goal: &blue {inside: [[5.1, 1.6], [6, 1.6], [6, 4.0], [5.1, 4.0]]}
  - {name: blue-2, start: [3.5, 2.3, 0.2], goal: *blue}
  - {name: blue-3, start: [1.8, 3.6, 0.1], goal: *blue}
  - {name: blue-4, start: [2.8, 3.9, -0.4], goal: *blue}
  - name: yellow-1
    start: [2.3, 1.4, 0.1]
    goal: &yellow {inside: [[1.8, 4.7], [4.2, 4.7], [4.2, 5.6], [1.8, 5.6]]}
  - {name: yellow-2, start: [4.1, 1.6, 0.4], goal: *yellow}
  - {name: yellow-3, start: [2.6, 2.3, -0.2], goal: *yellow}
  - {name: yellow-4, start: [3.4, 3.1, 0.0], goal: *yellow}
