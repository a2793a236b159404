# Stock MuSHRs and boxes under motion capture, for `multipush drive`. See docs/reference/lab.md.
# Hold each joystick's RB button while the cars drive, and let the motion capture stream Z-up.
ros: 1
cars:
  pose: /natnet_ros/{name}/pose  # MuSHR's own simulator has /{name}/car_pose, and needs noise: 0
  command: /{name}/mux/ackermann_cmd_mux/input/navigation
  offset: [0, 0, 0]  # of the markers from the rear axle: ahead, left, turned
objects:  # leave this out if the objects carry no markers
  pose: /natnet_ros/{name}/pose
# bodies:
#   r1: {name: mushr2, offset: [0.14, 0, 0]}
limits:
  min_speed: 0.27  # a stock motor controller does not turn below 0.26 m/s
  max_steering: 0.33
  max_acceleration: 0.73
