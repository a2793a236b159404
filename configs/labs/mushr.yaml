# Stock MuSHRs and boxes under motion capture, for `multipush drive`. See docs/reference/lab.md.
# Hold each joystick's RB button while the cars drive, and let the motion capture stream Z-up.
ros: 1
cars:
  pose: /natnet_ros/{name}/pose  # MuSHR's own simulator has /{name}/car_pose, and needs noise: 0
  command: /{name}/mux/ackermann_cmd_mux/input/navigation
  offset: [0, 0, 0]  # of the markers from the rear axle: ahead, left, turned
objects:  # without this no delivery is seen, and a run ends as unconfirmed
  pose: /natnet_ros/{name}/pose
# bodies:
#   r1: {name: mushr2, offset: [0.14, 0, 0]}
limits:
  max_steering: 0.33
  max_acceleration: 0.73
