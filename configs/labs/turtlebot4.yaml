# TurtleBot 4s, localised by AMCL or SLAM, for `multipush drive`. See docs/how-to/drive.md.
# Use simple discovery, not a discovery server. On the Create 3's motion_control node, set
# reflexes_enabled to false and safety_override to backup_only, and keep it away from stairs.
# Give each robot `drive: differential` in the scene.
ros: 2
differential:
  message: TF
  pose: /{namespace}/tf  # a lone robot has /tf
  frame: map
  child: base_link
  noise: 0  # odometry repeats exactly at rest
  command: /{namespace}/cmd_vel
  command_message: TwistStamped  # on Humble, Twist
  hazards: /{namespace}/hazard_detection  # enable it in turtlebot4_bringup's republisher.yaml
  limits:
    max_speed: 0.3  # a Create 3 clips at 0.306 m/s
    max_acceleration: 0.9
objects:
  pose: /{name}/pose
