"""Pose sources, default topics, and the causes that `drive` names. No network is needed."""

import math
import time
from dataclasses import replace

import pytest

from planner_np.execution.live.config import Body, LabConfig
from planner_np.execution.live.discovery import Discovery
from planner_np.files.config import load_config
from tests.execution.test_live import LABS, Mailbox

# isort: split
from planner_np.execution.live import preflight
from planner_np.execution.live.commands import CommandSender
from planner_np.execution.live.diagnosis import why_deaf, why_silent
from planner_np.execution.live.link import COMMANDS, POSES, Graph, Received

HERE = (0, 0, 0)


@pytest.mark.parametrize(
    ("lab", "topics"),
    [
        (LabConfig(2), ("/odom", "/cmd_vel")),
        (LabConfig(2, differential=Body(message="TF")), ("/tf", "/cmd_vel")),
        (LabConfig(2, differential=Body(pose="/{name}/odom")), ("/r1/odom", "/r1/cmd_vel")),
        (LabConfig(1), ("/natnet_ros/r1/pose", "/r1/cmd_vel")),
        (load_config(LABS / "differential.yaml", LabConfig), ("/odom", "/cmd_vel")),
        (load_config(LABS / "turtlebot3.yaml", LabConfig), ("/tf", "/multipush/cmd_vel")),
    ],
)
def test_a_lone_differential_drive_has_a_namespace_for_both_topics_or_neither(errand, lab, topics):
    channel = lab.channels(errand.scene)["r1"]
    assert (channel.pose, channel.command) == topics


class Broadcast(Mailbox):
    """TF, on a clock that the test sets."""

    now = 100.0

    def send(self, *transforms, ahead=0.0, topic="/tf"):
        message = self.tf_message(transforms, 1e9 + self.now + ahead)
        self.mail[topic].append(Received(self.now, message))
        return message


@pytest.fixture
def tf(monkeypatch, crossing):
    """A link, and the streams of r1 as `base_link` and r2 as `r2`."""
    link = Broadcast()
    monkeypatch.setattr(time, "monotonic", lambda: link.now)
    lab = LabConfig(cars=Body(message="TF"), bodies={"r1": Body(child="base_link")}, latency=0)
    return link, *preflight.open_streams(link, lab, crossing.scene).values()


def test_a_chain_has_static_links_and_shares_its_topic_with_other_bodies(tf):
    link, first, second = tf
    link.send(("base_footprint", "base_link", (0.1, 0, 0)), topic="/tf_static")
    link.send(("world", "map", (0, 1, 0)), topic="/tf_static")
    link.send(("/map", "odom", (1, 0, math.pi / 2)), ahead=1)
    link.send(("odom", "base_footprint", (9, 9, 0)))
    link.send(("odom", "base_footprint", (2, 0, 0)))
    link.send(("world", "r2", (3, 4, 0.5)), ("world", "other", HERE))
    assert first.read().pose == pytest.approx((1, 2.1, math.pi / 2))
    assert second.read().pose == pytest.approx((3, 3, 0.5))
    assert first.read() is second.read() is None


def test_a_chain_is_composed_in_space(tf):
    link, _, stream = tf
    for parent, child, pose in (("map", "camera", (1, 1, 0)), ("camera", "r2", (0.5, 0.5, 0))):
        (transform,) = link.send((parent, child, pose)).transforms
        transform.transform.rotation.x, transform.transform.rotation.w = 1, 0  # upside down
    assert stream.read().pose == pytest.approx((1.5, 0.5, 0))


def ages(link, stream, seconds, odometry=True, localisation=True, sway=False):
    """The age of the newest pose at each step. AMCL sends at 5 Hz, and a second ahead."""
    found = []
    for step in range(round(20 * seconds)):
        link.now += 0.05
        if odometry:
            link.send(("odom", "base_footprint", HERE))
        if localisation and step % 4 == 0:
            link.send(("map", "odom", HERE), ahead=1)
        if sway or not stream.recent:
            link.send(("base_footprint", "base_link", HERE), topic="/tf" if sway else "/tf_static")
        stream.read()
        found.append(link.now - stream.recent[-1].time)
    return found


def test_a_slow_and_future_dated_localisation_leaves_the_pose_fresh(tf):
    link, stream, _ = tf
    assert ages(link, stream, 3) == pytest.approx([0] * 60, abs=0.01)


@pytest.mark.parametrize("sway", [False, True])
def test_a_pose_is_as_old_as_its_odometry_whatever_else_arrives(tf, sway):
    link, stream, _ = tf
    ages(link, stream, 1, sway=sway)
    assert ages(link, stream, 0.5, odometry=False, sway=sway)[-1] == pytest.approx(0.5, abs=0.01)


def test_odometry_does_not_outlast_its_localisation(tf):
    link, stream, _ = tf
    ages(link, stream, 1)
    assert ages(link, stream, 2, localisation=False)[-1] > 1
    assert "from 'map' to 'odom' on /tf is 2." in stream.refusal
    assert ages(link, stream, 1)[-1] < 0.01 and stream.refusal is None


@pytest.mark.parametrize(
    ("topic", "transforms", "words"),
    [
        ("/tf", [("map", "base", HERE)], "/tf has no frame 'base_link', only base, map"),
        ("/tf", [("odom", "base_link", HERE)], "but not to 'map'; is the localisation running"),
        ("/tf", [("a", "base_link", HERE), ("base_link", "a", HERE)], "but not to 'map'"),
        ("/tf", [("map", "base_link", (math.nan, 0, 0)), ("map", "a", HERE)], "has no frame"),
        ("/tf_static", [("map", "base_link", HERE)], "follows a body"),
    ],
)
def test_a_chain_that_gives_no_pose_says_why(tf, topic, transforms, words):
    link, stream, _ = tf
    link.send(*transforms, topic=topic)
    assert stream.read() is None and words in stream.refusal


def test_a_localisation_that_is_silent_at_rest_is_refused_with_the_remedy(delivery, monkeypatch):
    monkeypatch.setattr(preflight, "SECONDS", 0.05)
    link, kind = Mailbox(), "PoseWithCovarianceStamped"
    link.graph = lambda: Graph({"/amcl_pose": {POSES[kind]}}, {})
    lab = replace(LabConfig(cars=Body(pose="/amcl_pose", message=kind)), wait=0.05)
    sender = CommandSender(link, lab.channels(delivery.scene))
    streams = preflight.open_streams(link, lab, delivery.scene)
    (found,) = preflight.check_poses(link, streams, sender, delivery.scene, lab, False).values()
    sender.close()
    assert not found.is_sound and "none at rest; read it with `message: TF`" in found.words


@pytest.mark.parametrize(
    ("why", "topics", "ending"),
    [
        (why_silent, {"/odom": POSES["PoseStamped"]}, "PoseStamped; set `message: PoseStamped`"),
        (why_silent, {"/odom": "std_msgs/msg/String"}, "/odom, which has std_msgs/msg/String"),
        (why_silent, {"/tb/odom": POSES["Odometry"], "/odo": "a"}, "there is /tb/odom (Odometry)"),
        (why_silent, {"/odom": POSES["Odometry"]}, "although a node advertises it"),
        (why_deaf, {"/cmd_vel": COMMANDS["TwistStamped"]}, "set `command_message: TwistStamped`"),
        (why_deaf, {"/tb/cmd_vel": COMMANDS["Twist"]}, "there is /tb/cmd_vel (Twist)"),
        (why_deaf, {}, "nothing listens on /cmd_vel for Twist"),
    ],
)
def test_a_topic_that_does_not_connect_says_what_there_is_instead(errand, why, topics, ending):
    found = {topic: {kind} for topic, kind in topics.items()}
    assert why(LabConfig(2).channels(errand.scene)["r1"], Graph(found, found)).endswith(ending)


def test_a_missing_watchdog_is_named_and_no_way_round_it_is_offered(errand):
    channel = load_config(LABS / "turtlebot3.yaml", LabConfig).channels(errand.scene)["r1"]
    words = why_deaf(channel, Graph({}, {"/cmd_vel": {COMMANDS["Twist"]}}))
    assert "watchdog is not running" in words and " /cmd_vel" not in words


@pytest.mark.parametrize(
    ("environment", "interfaces", "named"),
    [
        ({}, ["eth0"], set()),
        ({"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}, ["eth0"], {"only Fast DDS"}),
        ({}, ["eth0", "wlan0"], {"CYCLONEDDS_URI", "wlan0"}),
        ({"ROS_LOCALHOST_ONLY": "1"}, ["eth0", "wlan0"], {"to this machine"}),
    ],
)
def test_what_may_hide_a_robot_is_named(environment, interfaces, named):
    advice = Discovery.of(environment).advice(7, environment, dict.fromkeys(interfaces, "address"))
    causes = "only Fast DDS", "CYCLONEDDS_URI", "wlan0", "to this machine", "domain 7"
    assert {each for each in causes if each in " ".join(advice)} == named | {"domain 7"}
