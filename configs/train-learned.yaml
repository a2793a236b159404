# Makes the shipped weights of `learned`. train-learned-small.yaml explains the settings.
method: learned
rounds: 6
scenes: 90
mixture:
  - {kinds: [scatter], share: 12}
  - {kinds: [walls, shapes], share: 3}
  - {kinds: [pallets, wall-rows, letters, unpacking, alike, colours, sorting, clutter], share: 2}
  - {kinds: [doors, corridor, aisles, apart, closet, pillars, buildings], share: 1.5}
  - {kinds: [halls, lanes], share: 1.5, objects: [24, 32, 48], robots: [6, 8]}
steps: 1000
validation_scenes: 12
