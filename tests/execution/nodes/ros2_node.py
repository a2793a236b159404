"""An rclpy node on Fast DDS that passes each NAME's odometry from /sim/NAME to /NAME/odom.

It does so within a rehearsal, prints each differential drive's commands, and says if anybody
publishes on a real car's topics.
"""

import sys
from functools import partial

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data


def say_twist(name, message):
    twist, kind = getattr(message, "twist", message), type(message).__name__
    print(f"geometry_msgs/{kind} {name} {twist.linear.x} {twist.angular.z}", flush=True)


rclpy.init()
node = rclpy.create_node("relay")
for name in sys.argv[1:]:
    out = node.create_publisher(Odometry, f"/rehearsal/{name}/odom", qos_profile_sensor_data)
    node.create_subscription(Odometry, f"/rehearsal/sim/{name}", out.publish, 1)
    for kind, topic in ((Twist, "cmd_vel"), (TwistStamped, "stamped")):
        node.create_subscription(kind, f"/rehearsal/{name}/{topic}", partial(say_twist, name), 10)


def look():
    if any(node.count_publishers(f"/{name}/drive") for name in sys.argv[1:]):
        print("a real car could hear", flush=True)


node.create_timer(0.5, look)
print("ready", flush=True)
rclpy.spin(node)
