# Stock F1TENTH cars that are localised in the scene's frame, for `multipush drive`.
# See docs/reference/lab.md. If a joystick is connected, hold its RB button while the cars drive.
ros: 2
cars:
  pose: /{namespace}/odom  # a lone car has /odom and /drive
  message: Odometry
  command: /{namespace}/drive
  noise: 0  # odometry repeats exactly at rest; leave this out under motion capture
  # origin: start  # for odometry that knows nothing of the scene's frame
objects:  # without this no delivery is seen, and a run ends as unconfirmed
  pose: /{name}/pose
limits:
  min_speed: 0.2  # a stock motor controller does not turn below 0.195 m/s
