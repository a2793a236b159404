"""The configs for named robots, the watchdog and localisation, over real ROS on 127.0.0.1."""

import signal
import sys
import time
from dataclasses import replace
from importlib.util import find_spec

import pytest
import yaml
from click.testing import CliRunner

from multipush_jax.cli import main
from planner_np.execution.control.commands import Twist
from planner_np.execution.live.config import Body, LabConfig
from planner_np.execution.live.connection import connect
from tests.execution.test_driving import NODES, SYSTEM_PYTHON, needs, network, until  # noqa: F401
from tests.execution.test_live import LABS

# isort: split
from planner_np.execution.live.diagnosis import why_deaf, why_silent
from planner_np.execution.live.link import COMMANDS, TF
from planner_np.execution.live.preflight import open_streams

PATIENT = {"wait": 60, "stale": 1}  # for a loaded machine


@pytest.fixture
def ros2(network):  # noqa: F811
    needs(find_spec("rclpy") and find_spec("cyclonedds"), "rclpy and Cyclone DDS")
    return network


@pytest.fixture
def ros1(network):  # noqa: F811
    network.start_master()
    return network


@pytest.fixture
def link(ros2):
    lab = LabConfig(2, domain=int(ros2.environment["ROS_DOMAIN_ID"]), local=True)
    with connect(lab, "test") as link:
        yield link


def shipped(name):
    return yaml.safe_load((LABS / f"{name}.yaml").read_text()) | PATIENT


def write(ros, name, lab):
    (ros.folder / name).write_text(yaml.safe_dump(lab))


def start_watchdog(ros, *flags):
    """As a user gets it, and isolated from this package's folder."""
    script = CliRunner().invoke(main, ["drive", "--print-watchdog"]).stdout
    assert "planner_np" not in script
    (ros.folder / "watchdog.py").write_text(script)
    namespace = "--ros-args", "-r", "__ns:=/rehearsal"
    ros.start("watchdog", sys.executable, "watchdog.py", *flags, *namespace)


def test_each_named_robot_is_driven_although_its_clock_is_ahead(ros2, written, demand, rover):
    scripts = {
        "r1": ((1, 1, 0), [(0.1, 0), (0.15, 0, "b1")]),
        "r2": ((1, 2, 0), [("turn", 0.8), (0.1, 0)]),
        "r3": ((1, 3, 0), [(-0.2, 0)]),
    }
    plan = demand(written(scripts, rover), r2={"goal": "end"}, r3={"goal": "end"})
    plan.save(ros2.folder / "plan.json")
    labs = [shipped(name) for name in ("turtlebot3", "turtlebot4", "jackal")]
    bodies = {name: lab.pop("differential") for name, lab in zip(scripts, labs, strict=True)}
    assert labs[0] == labs[1] == labs[2]  # so that one team can stand for the three files
    write(ros2, "lab.yaml", labs[0] | {"bodies": bodies})
    ros2.multipush("cars", "plan.json", "--config", "lab.yaml", "--clock-ahead", "2")
    ros2.multipush("drive", "plan.json", "--config", "lab.yaml", "--local")
    status, output = ros2.ended("drive")
    assert status == 0 and "Every robot was seen to stop" in output, output
    assert "s ahead of this machine's clock" in output
    truth = ros2.ended("cars", signal.SIGINT)[1]
    assert "1 of 1 objects are delivered\n2 of 2 robots with goals are at them" in truth


def test_a_turtlebot3_stops_when_the_driver_is_killed(ros2, link, written, rover):
    written({"r1": ((1, 1, 0), [(0.1, 0), (4, 0, "b1")])}, rover).save(ros2.folder / "plan.json")
    write(ros2, "lab.yaml", (lab := shipped("turtlebot3")) | {"local": True})
    lab["differential"] |= {"command": "/cmd_vel", "command_message": "TwistStamped"}
    write(ros2, "base.yaml", lab)
    start_watchdog(ros2, "--stamped")
    ros2.multipush("cars", "plan.json", "--config", "base.yaml")
    ros2.drive()
    take, speeds = link.subscribe("/rehearsal/cmd_vel", COMMANDS["TwistStamped"], 100), [0]

    def latest():
        speeds.extend(each.message.twist.linear.x for each in take())
        return speeds[-5:]

    until(lambda: min(latest()) > 0.1)
    ros2.ended("drive", signal.SIGKILL)
    until(lambda: latest() == [0] * 5)
    assert "every car is told to stand" in ros2.ended("cars", signal.SIGINT)[1]


def test_the_watchdog_waits_for_its_base_and_brakes_when_its_terminal_closes(ros2, link):
    publisher = link.advertise("/rehearsal/multipush/cmd_vel", kind := COMMANDS["Twist"])
    start_watchdog(ros2, "--timeout", "5")
    until(lambda: "run this with --stamped" in ros2.output("watchdog"))
    assert not publisher.listeners()
    ros2.start("base", sys.executable, NODES / "ros2_base.py")

    def is_moving():
        publisher.send(link.command_message(kind, Twist(0.25, 0)))
        return ros2.output("base").endswith("0.25\n")

    until(is_moving)
    assert ros2.ended("watchdog", signal.SIGHUP)[0] == 0
    until(lambda: ros2.output("base").endswith("0.0\n"))


def test_a_real_ros_2_node_is_read_and_its_topics_are_known(ros2, link, errand):
    def channel(**settings):
        return replace(lab, differential=Body(**settings)).channels(errand.scene)["r1"]

    ros2.start("base", sys.executable, NODES / "ros2_base.py")
    body = Body(pose="/pose", message="PoseWithCovarianceStamped")
    lab = LabConfig(2, local=True, differential=body)
    stream = open_streams(link, lab, errand.scene)["r1"]
    until(stream.read)
    assert stream.recent[-1].pose == (1, 2.1, 0)
    until(lambda: "/rehearsal/cmd_vel" in link.graph().subscribed)
    graph = link.graph()
    assert "there is /rehearsal/pose (PoseWithCovarianceStamped)" in why_silent(channel(), graph)
    assert "`command_message: Twist`" in why_deaf(channel(command_message="TwistStamped"), graph)
    assert "/rehearsal/pose" not in graph.subscribed  # our own


def test_ros_2_gives_a_latecomer_the_static_transforms_of_every_publisher(link, errand):
    from cyclonedds.pub import DataWriter
    from cyclonedds.qos import Policy

    for transform in (("map", "odom", (1, 0, 0)), ("base", "r1", (0, 0.5, 0))):
        latching = Policy.Durability.TransientLocal
        writer = link._endpoint(DataWriter, "/rehearsal/tf_static", TF, 1, latching)
        writer.write(link.tf_message([transform], 0))
    lab = LabConfig(2, local=True, differential=Body(message="TF"))
    stream = open_streams(link, lab, errand.scene)["r1"]
    publisher = link.advertise("/rehearsal/tf", TF)
    for child in ("base", "another"):
        publisher.send(message := link.tf_message([("odom", child, (2, 0, 0))], time.time()))
    until(stream.read)
    assert stream.recent[-1].pose == pytest.approx((3, 0.5, 0))
    (decoded,) = link.store.deserialize_cdr(message.serialize(), TF).transforms
    assert (decoded.child_frame_id, decoded.transform.translation.x) == ("another", 2)


def test_a_discovery_server_is_named_when_no_robot_is_found(ros2, errand):
    errand.save(ros2.folder / "plan.json")
    write(ros2, "lab.yaml", {"ros": 2, "wait": 0.5})
    ros2.environment |= {"ROS_LOCALHOST_ONLY": "1", "ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}
    ros2.multipush("drive", "plan.json", "--config", "lab.yaml", "--dry-run")
    status, output = ros2.ended("drive")
    assert status == 1 and "only Fast DDS can use a discovery server" in output


def test_a_real_ros_1_node_is_read_and_its_topics_are_known(ros1, written, rover):
    plan = written({"r1": ((1, 1, 0), []), "r2": ((1, 2, 0), [])}, rover)
    plan.save(ros1.folder / "plan.json")
    bodies = {
        "r1": {"message": "TF", "child": "base_link"},
        "r2": {"message": "PoseWithCovarianceStamped", "pose": "/r2/pose"},
    }
    write(ros1, "lab.yaml", {"local": True, "noise": 0, "stale": 1, "wait": 1.5, "bodies": bodies})
    ros1.start("node", SYSTEM_PYTHON, NODES / "ros1_localisation.py", ready="ready")
    ros1.multipush("drive", "plan.json", "--config", "lab.yaml", "--dry-run")
    status, output = ros1.ended("drive")
    assert status == 1
    assert "it is at [1.000, 1.100, 0.00]" in output and "it is at [1.000, 2.100, 0.00]" in output
    assert "/r1/cmd_vel for Twist, but there is /rehearsal/r2/cmd_vel (TwistStamped)" in output
    assert "set `command_message: TwistStamped`" in output
