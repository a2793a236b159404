# Differential drives that are localised in the scene's frame, for `multipush drive`.
# See docs/reference/lab.md. Give each robot `drive: differential` in the scene.
ros: 2  # or 1
differential:
  pose: /{name}/odom  # under motion capture, such as /natnet_ros/{name}/pose with PoseStamped
  message: Odometry
  noise: 0  # odometry repeats exactly at rest; leave this out under motion capture
  command: /{name}/cmd_vel
  command_message: Twist  # newer ROS 2 robots take TwistStamped
  offset: [0, 0, 0]  # of what is measured from the middle of the drive axle: ahead, left, turned
  limits:
    min_speed: 0.02  # of either wheel
objects:  # leave this out if nothing sees the objects
  pose: /{name}/pose
# bodies:
#   r2: {name: burger, command: /burger/base/cmd_vel, command_message: TwistStamped}
# The cars of a mixed team have settings of their own:
cars:
  pose: /{name}/odom
  noise: 0
  command: /{name}/drive
  limits:
    min_speed: 0.2  # a stock F1TENTH does not move below 0.195 m/s
