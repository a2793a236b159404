# Take six parcels from the post room to three offices, on a ROS map. Poses are in the map's frame.
#   multipush show configs/examples/office.yaml --out office.png
#   multipush plan configs/examples/delivery.yaml --out delivery.json
#   multipush show delivery.json --out delivery.gif
name: delivery
workspace: {map: office.yaml}
robots:
  - {name: r1, start: [-3.3, -1.3, 0]}
  - {name: r2, start: [-3.3, 0.0, 0]}
  - {name: r3, start: [-3.3, 1.3, 0]}
objects:
  - {name: p1, start: [-1.2, 0.6, -0.2], goal: [3.0, 3.4]}
  - {name: p2, start: [-2.1, 1.1, -0.3], goal: [3.7, 3.2]}
  - {name: p3, start: [-1.1, -0.1, 0.0], goal: [7.3, 3.3]}
  - {name: p4, start: [-2.0, 0.2, 0.1], goal: [7.9, 2.9]}
  - {name: p5, start: [-1.3, -0.8, 0.3], goal: [5.6, -3.2]}
  - {name: p6, start: [-2.2, -1.1, 0.2], goal: [6.3, -2.9]}
