# Three robots gather twelve scattered boxes into the letter M, in the paper's room.
format: multipush-scene/1
name: demo
workspace: {width: 4.5, height: 5.5, boundary: overhang}
robots:
  - {name: r1, start: [0.5, 0.4, 0]}
  - {name: r2, start: [4.0, 5.1, 3.1416]}
  - {name: r3, start: [0.5, 5.1, 0]}
objects:
  # The left leg, upwards
  - {name: b1, start: [2.0, 0.9, 0.9], goal: [1.25, 2.0, 0]}
  - {name: b2, start: [0.8, 1.1, -0.3], goal: [1.25, 2.5, 0]}
  - {name: b3, start: [2.3, 1.9, 0.6], goal: [1.25, 3.0, 0]}
  - {name: b4, start: [0.8, 4.4, 0.5], goal: [1.25, 3.5, 0]}
  # The two strokes between the legs
  - {name: b5, start: [1.6, 4.7, -0.2], goal: [1.65, 3.2, 0.7854]}
  - {name: b6, start: [1.5, 1.3, -0.5], goal: [2.03, 2.75, 0.7854]}
  - {name: b7, start: [2.9, 1.0, 0.1], goal: [2.47, 2.75, 0.7854]}
  - {name: b8, start: [2.3, 4.3, 0.3], goal: [2.85, 3.2, 0.7854]}
  # The right leg, downwards
  - {name: b9, start: [2.9, 4.75, 0.4], goal: [3.25, 3.5, 0]}
  - {name: b10, start: [3.7, 4.3, -0.6], goal: [3.25, 3.0, 0]}
  - {name: b11, start: [3.75, 1.3, 0.7], goal: [3.25, 2.5, 0]}
  - {name: b12, start: [2.5, 0.6, -0.7], goal: [3.25, 2.0, 0]}
