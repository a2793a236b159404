"""An rclpy node on Fast DDS that passes each NAME's odometry from /sim/NAME to /NAME/odom."""

import sys

import rclpy
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

rclpy.init()
node = rclpy.create_node("relay")
for name in sys.argv[1:]:
    out = node.create_publisher(Odometry, f"/{name}/odom", qos_profile_sensor_data)
    node.create_subscription(Odometry, f"/sim/{name}", out.publish, 1)
print("ready", flush=True)
rclpy.spin(node)
