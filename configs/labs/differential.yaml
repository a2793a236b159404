# Differential drives that are localised in the scene's frame, for `multipush drive`.
# See docs/reference/lab.md. Give each robot `drive: differential` in the scene.
ros: 2  # or 1
differential:
  pose: /{namespace}/odom  # a lone robot has /odom and /cmd_vel
  message: Odometry  # or PoseStamped, PoseWithCovarianceStamped or TF
  noise: 0  # odometry repeats exactly at rest; leave this out under motion capture
  command: /{namespace}/cmd_vel
  command_message: Twist  # newer ROS 2 robots take TwistStamped
  offset: [0, 0, 0]  # of what is measured from the middle of the drive axle: ahead, left, turned
objects:  # without this no delivery is seen, and a run ends as unconfirmed
  pose: /{name}/pose
# bodies:
#   r2: {name: burger, command: /burger/base/cmd_vel, command_message: TwistStamped}
# The cars of a mixed team have settings of their own:
cars:
  pose: /{namespace}/odom
  noise: 0
  command: /{namespace}/drive
