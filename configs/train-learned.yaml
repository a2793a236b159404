# Makes the shipped weights of `learned`.
# train-learned-small.yaml explains the settings.
method: learned
rounds: 8
scenes: 600
mixture:
  - {kinds: [scatter], share: 10}
  - {kinds: [walls, shapes, dense], share: 1.5}
  - {kinds: [pallets, wall-rows, letters, unpacking], share: 2.5}
  - {kinds: [alike, colours, sorting, clutter], share: 0.5}
  - {kinds: [doors, corridor, aisles, apart, closet, pillars, buildings], share: 2.5}
  - {kinds: [crowd], share: 1, robots: [6, 8]}
  - {kinds: [halls, halls, halls, lanes], share: 2, objects: [32, 48, 60], robots: [6, 8]}
steps: 3000
validation_scenes: 64
