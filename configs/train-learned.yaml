# Makes the shipped weights of `learned`.
# train-learned-small.yaml explains the settings.
method: learned
rounds: 6
scenes: 240
mixture:
  - {kinds: [scatter], share: 12}
  - {kinds: [walls, shapes, dense], share: 3}
  - {kinds: [pallets, wall-rows, letters, unpacking, alike, colours, sorting, clutter], share: 2}
  - {kinds: [doors, corridor, aisles, apart, closet, pillars, buildings], share: 1.5}
  - {kinds: [halls, halls, halls, lanes], share: 2.5, objects: [32, 48, 60], robots: [6, 8]}
steps: 1800
validation_scenes: 32
