"""A node on the system's own ROS 1, which shares no code with MultiPush.

`relay NAME...` passes each pose of a rehearsal from /sim/NAME to where motion capture has it, and
prints each robot's commands. It is also a real car beside them, which says if it hears anything.
`listen TOPIC...` prints each topic on which a message comes.
"""

import sys

import genpy.dynamic
import rospy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped

FIELDS = "steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk"
DEFINITION = f"""Header header
AckermannDrive drive
{"=" * 80}
MSG: std_msgs/Header
uint32 seq
time stamp
string frame_id
{"=" * 80}
MSG: ackermann_msgs/AckermannDrive
""" + "\n".join(f"float32 {name}" for name in FIELDS)
KIND = "ackermann_msgs/AckermannDriveStamped"
Drive = genpy.dynamic.generate_dynamic(KIND, DEFINITION)[KIND]
assert Drive._md5sum == "1fd5d7f58889cefd44d29f6653240d0c"


def say(line):
    sys.stdout.write(f"{line}\n")
    sys.stdout.flush()


def say_speed(message, name):
    say(f"{name} {message.drive.speed}")


def say_twist(message, name):
    twist = getattr(message, "twist", message)
    say(f"{message._type} {name} {twist.linear.x} {twist.angular.z}")


job, *names = sys.argv[1:]
rospy.init_node(job, anonymous=True, disable_rosout=True)
for name in names:
    if job == "listen":
        rospy.Subscriber(name, rospy.AnyMsg, lambda _, topic: say(topic), name)
        continue
    pose, command = f"/natnet_ros/{name}/pose", f"/{name}/mux/ackermann_cmd_mux/input/navigation"
    out = rospy.Publisher(f"/rehearsal{pose}", PoseStamped, queue_size=1, tcp_nodelay=True)
    simulated = f"/rehearsal/sim/{name}"
    rospy.Subscriber(simulated, PoseStamped, out.publish, queue_size=1, tcp_nodelay=True)
    rospy.Subscriber(f"/rehearsal{command}", Drive, say_speed, name)
    rospy.Subscriber(f"/rehearsal/{name}/cmd_vel", Twist, say_twist, name)
    rospy.Subscriber(f"/rehearsal/{name}/stamped", TwistStamped, say_twist, name)
    for topic in (f"/{name}/cmd_vel", command, f"/sim/{name}"):
        rospy.Subscriber(topic, rospy.AnyMsg, lambda _: say("a real car has heard"))
say("ready")
rospy.spin()
