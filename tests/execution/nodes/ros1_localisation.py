"""A node on the system's own ROS 1, which shares no code with MultiPush.

It places r1 at (1, 1.1) by a chain of transforms, and r2 at (1, 2.1) by a pose with a covariance.
It also takes a TwistStamped on /r2/cmd_vel.
"""

import genpy.dynamic
import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, TwistStamped

KIND = "tf2_msgs/TFMessage"
DEFINITION = f"""geometry_msgs/TransformStamped[] transforms
{"=" * 80}
MSG: geometry_msgs/TransformStamped
{TransformStamped._full_text}"""
TFMessage = genpy.dynamic.generate_dynamic(KIND, DEFINITION)[KIND]
assert TFMessage._md5sum == "94810edda583a504dfda3829e70d7eec"


def transform(parent, child, x, y, ahead=0):
    one = TransformStamped(child_frame_id=child)
    one.header.frame_id, one.header.stamp = parent, rospy.Time.now() + rospy.Duration(ahead)
    one.transform.translation.x, one.transform.translation.y, one.transform.rotation.w = x, y, 1
    return TFMessage([one])


rospy.init_node("localisation", disable_rosout=True)
static = rospy.Publisher("/rehearsal/tf_static", TFMessage, queue_size=1, latch=True)
static.publish(transform("base_footprint", "base_link", 0, 0.1))
moving = rospy.Publisher("/rehearsal/tf", TFMessage, queue_size=10)
poses = rospy.Publisher("/rehearsal/r2/pose", PoseWithCovarianceStamped, queue_size=1)
rospy.Subscriber("/rehearsal/r2/cmd_vel", TwistStamped, print)
pose = PoseWithCovarianceStamped()
pose.pose.pose.position.x, pose.pose.pose.position.y, pose.pose.pose.orientation.w = 1, 2.1, 1
print("ready", flush=True)
while not rospy.is_shutdown():
    moving.publish(transform("map", "odom", 3, 1, ahead=1))
    moving.publish(transform("odom", "base_footprint", -2, 0))
    pose.header.stamp = rospy.Time.now()
    poses.publish(pose)
    rospy.sleep(0.05)
