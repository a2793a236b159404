# Clearpath Jackals on ROS 2, localised by AMCL or SLAM, for `multipush drive`.
# See docs/how-to/drive.md. Give each robot `drive: differential` in the scene, and its namespace,
# such as j100_0001, as its name there or under `bodies`.
ros: 2
differential:
  message: TF
  pose: /{name}/tf
  frame: map
  child: base_link
  noise: 0  # odometry repeats exactly at rest
  command: /{name}/cmd_vel  # twist_mux's lowest priority, so the joystick overrides it
  command_message: TwistStamped  # on Humble, Twist
  limits:
    max_speed: 2.0
objects:
  pose: /{name}/pose
# bodies:
#   r1: {name: j100_0001}
