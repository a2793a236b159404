"""An rclpy node on Fast DDS: a base that prints each Twist, and is localised at (1, 2.1)."""

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist

rclpy.init()
node = rclpy.create_node("base", namespace="rehearsal")
node.create_subscription(Twist, "cmd_vel", lambda twist: print(twist.linear.x, flush=True), 10)
poses = node.create_publisher(PoseWithCovarianceStamped, "pose", 1)
pose = PoseWithCovarianceStamped()
pose.pose.pose.position.x, pose.pose.pose.position.y = 1.0, 2.1
node.create_timer(0.05, lambda: poses.publish(pose))
rclpy.spin(node)
