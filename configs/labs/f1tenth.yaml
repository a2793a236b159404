# F1TENTH cars that are localised in the scene's frame, for `multipush drive`.
# Every key is in docs/driving.md.
ros: 2
cars:
  pose: /{name}/odom  # a car on its own has /odom and /drive
  message: Odometry
  command: /{name}/drive
  # origin: start  # for odometry that knows nothing of the scene's frame
objects:  # leave this out if nothing sees the objects
  pose: /{name}/pose
limits: {min_speed: 0.1}
