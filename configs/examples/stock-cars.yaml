# A first job for two stock cars, whose motors do not turn as slowly as the default speeds ask.
#   multipush plan configs/examples/stock-cars.yaml --out plan.json
#   multipush simulate plan.json --supervise
#   multipush drive plan.json --config configs/labs/mushr.yaml
name: stock-cars
workspace: {width: 4.5, height: 5.5}
robot_model: {transit_speed: 0.4, push_speed: 0.32}  # the sizes are a MuSHR's; measure your own car
clearance: 0.06  # faster cars need more room to stop
robots:
  - {name: r1, start: [1.0, 0.5, 1.57]}
  - {name: r2, start: [3.5, 0.5, 1.57]}
objects:
  - {name: b1, start: [1.0, 1.7, 0], goal: [1.5, 4.3, 0]}
  - {name: b2, start: [3.5, 1.7, 0], goal: [3.0, 4.3, 0]}
  - {name: b3, start: [2.25, 2.2, 0], goal: [2.25, 4.3, 0]}
