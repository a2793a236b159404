# TurtleBot3s on ROS 2, localised by AMCL or SLAM, for `multipush drive`. See docs/how-to/drive.md.
# Their base keeps its last command for ever, so run the watchdog on each robot:
#   multipush drive --print-watchdog > watchdog.py    # then copy it to the robot
#   python3 watchdog.py --stamped                     # on Humble, without --stamped
# Give each robot `drive: differential` in the scene.
ros: 2
differential:
  message: TF
  pose: /tf
  frame: map
  child: "{namespace}/base_footprint"  # a lone robot has plain base_footprint
  noise: 0  # odometry repeats exactly at rest
  command: /{namespace}/multipush/cmd_vel  # the watchdog's; never put cmd_vel itself here
  limits:
    max_speed: 0.21  # a Burger clips at 0.211 m/s
objects:
  pose: /{name}/pose
