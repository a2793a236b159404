"""An rclpy node on Fast DDS that passes each NAME's odometry from /sim/NAME to /NAME/odom.

It does so within a rehearsal, and says if anybody publishes on a real car's topics.
"""

import sys

import rclpy
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

rclpy.init()
node = rclpy.create_node("relay")
for name in sys.argv[1:]:
    out = node.create_publisher(Odometry, f"/rehearsal/{name}/odom", qos_profile_sensor_data)
    node.create_subscription(Odometry, f"/rehearsal/sim/{name}", out.publish, 1)


def look():
    if any(node.count_publishers(f"/{name}/drive") for name in sys.argv[1:]):
        print("a real car could hear", flush=True)


node.create_timer(0.5, look)
print("ready", flush=True)
rclpy.spin(node)
