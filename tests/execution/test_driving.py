"""`drive` from end to end: the MuJoCo world as the cars, and a real ROS node as motion capture."""

import json
import math
import os
import signal
import socket
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest
import yaml
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from planner_np.execution.live.run_log import load_run
from planner_np.search.warming import warm_up

pytest.importorskip("mujoco")
pytest.importorskip("rosbags")

NODES = Path(__file__).parent / "nodes"
SYSTEM_PYTHON, PLAYER = "/usr/bin/python3", "/usr/lib/rosbag/play"
NAMES = "r1", "r2", "r3", "b1", "b2"
PATIENCE = 90  # seconds


def needs(present, what):
    if not present and os.environ.get("MULTIPUSH_REQUIRE_ROS"):
        pytest.fail(f"{what} is not installed")
    if not present:
        pytest.skip(f"needs {what}")


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Network:
    """Processes on 127.0.0.1, each with its output in a file."""

    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.environment = os.environ | {
            "ROS_MASTER_URI": f"http://127.0.0.1:{self.port}",
            "ROS_IP": "127.0.0.1",
            "ROS_HOSTNAME": "127.0.0.1",
            "ROS_HOME": str(folder),
            "ROS_DOMAIN_ID": str(1 + self.port % 100),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
            "FASTDDS_DEFAULT_PROFILES_FILE": str(NODES / "loopback.xml"),
        }

    def start(self, name, *command, ready=None):
        with open(self.folder / f"{name}.txt", "w") as output:
            process = self.processes[name] = subprocess.Popen(
                command, cwd=self.folder, env=self.environment, stdout=output, stderr=output
            )
        if ready:
            until(lambda: ready in self.output(name) or process.poll() is not None)
            assert process.poll() is None, self.output(name)

    def multipush(self, name, *arguments, ready=None):
        self.start(name, sys.executable, "-m", "multipush_jax", name, *arguments, ready=ready)

    def output(self, name):
        return (self.folder / f"{name}.txt").read_text()

    def ended(self, name, by=None):
        """The exit status and the output."""
        if by:
            self.processes[name].send_signal(by)
        return self.processes[name].wait(PATIENCE), self.output(name)

    def start_master(self):
        needs(Path("/usr/bin/rosmaster").exists() and Path(PLAYER).exists(), "Debian's ROS 1")
        self.start("master", SYSTEM_PYTHON, "/usr/bin/rosmaster", "--core", "-p", str(self.port))

        def answers():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        until(answers)

    def start_lab(self, ros, plan, *flags):
        """The markers are off the axles, and r2's frame is not the scene's.

        The cars are still starting when this returns, and `drive` has to wait for them.
        """
        plan.save(self.folder / "plan.json")
        watched = "/natnet_ros/{name}/pose" if ros == 1 else "/{name}/odom"
        message = "PoseStamped" if ros == 1 else "Odometry"
        lab = {
            "ros": ros,
            "local": True,
            "wait": 30,
            "limits": {"min_speed": 0.1},
            "cars": {"offset": [0.15, 0.02, 0.3], "frame": "world"},
            "objects": {"pose": watched, "message": message},
            "bodies": {"r2": {"origin": [1, -2, 0.5]}},
        }
        lab["differential"] = lab["cars"]
        if len(plan.scene.robots) > 2:
            lab["bodies"]["r3"] = {"command": "/r3/stamped", "command_message": "TwistStamped"}
        (self.folder / "lab.yaml").write_text(yaml.safe_dump(lab))
        lab["cars"]["pose"] = lab["objects"]["pose"] = "/sim/{name}"
        (self.folder / "sim.yaml").write_text(yaml.safe_dump(lab))
        if ros == 1:
            self.start_master()
            self.start("relay", SYSTEM_PYTHON, NODES / "ros1_node.py", "relay", *NAMES)
        else:
            needs(find_spec("rclpy") and find_spec("cyclonedds"), "rclpy and Cyclone DDS")
            self.start("relay", sys.executable, NODES / "ros2_node.py", *NAMES)
        self.multipush("cars", "plan.json", "--config", "sim.yaml", *flags)

    def addresses(self, name):
        """Those of the process's own sockets."""
        sockets = psutil.Process(self.processes[name].pid).net_connections()
        return {each.laddr.ip for each in sockets}

    def drive(self, *more):
        """Return once the cars are under way."""
        (self.folder / "run.jsonl").unlink(missing_ok=True)
        flags = "--config", "lab.yaml", "--log", "run.jsonl", *more
        self.multipush("drive", "plan.json", *flags, ready="Driving")
        until(lambda: any(step["commands"]["r1"][0] > 0.1 for step in self.steps()))

    def steps(self):
        log = self.folder / "run.jsonl"
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [entry for entry in map(json.loads, lines) if "commands" in entry]


@pytest.fixture
def network(tmp_path):
    warm_up()
    network = Network(tmp_path)
    yield network
    for process in network.processes.values():
        process.kill()
        process.wait()


def side_by_side(written, length):
    steps = {"r1": (1, "b1"), "r2": (2, "b2")}
    return written(
        {car: ((1, y, 0), [(0.1, 0), (length, 0.2, load)]) for car, (y, load) in steps.items()}
    )


@pytest.mark.parametrize("ros", [1, 2])
def test_the_team_waits_for_a_pose_that_stops_and_then_delivers(network, written, ros):
    network.start_lab(ros, side_by_side(written, 0.4))
    network.drive()
    assert network.addresses("drive") == network.addresses("cars") == {"127.0.0.1"}
    network.processes["relay"].send_signal(signal.SIGSTOP)
    until(lambda: [step["state"] for step in network.steps()[-20:]] == ["holding"] * 20)
    held = network.steps()[-20:]
    network.processes["relay"].send_signal(signal.SIGCONT)
    status, output = network.ended("drive")

    assert {speed for step in held for speed, _ in step["commands"].values()} == {0}
    assert status == 0, output
    assert "real car" not in network.output("relay")
    assert "pose has stopped arriving" in output
    assert "Done: every object was seen at its goal" in output
    assert "2 of 2 objects are delivered" in network.ended("cars", signal.SIGINT)[1]
    log, picture = network.folder / "run.jsonl", network.folder / "run.html"
    assert load_run(log).robots[-1, :, 0] == pytest.approx(1.5, abs=0.03)
    assert CliRunner().invoke(main, ["show", str(log), "--out", str(picture)]).exit_code == 0
    assert picture.exists()


@pytest.mark.parametrize("ros", [1, 2])
def test_a_mixed_team_is_found_and_driven_and_a_real_node_reads_its_twists(
    network, written, demand, rover, ros
):
    scripts = {
        "r1": ((1, 1, 0), [(0.3, 0)]),
        "r2": ((1, 2, 0.8), [("turn", -0.8), (0.1, 0), (0.15, 0, "b1")]),
        "r3": ((1, 3, 0), [(-0.15, 0), ("turn", 0.8)]),
    }
    plan = demand(written(scripts, models={"r2": rover, "r3": rover}), r3={"goal": "end"})
    network.start_lab(ros, plan)
    network.multipush("locate", "plan.json", "--config", "lab.yaml", "--out", "found.yaml")
    assert network.ended("locate")[0] == 0, network.output("locate")
    network.drive()
    status, output = network.ended("drive")

    for old, new in zip(
        plan.scene.robots, mp.load_scene(network.folder / "found.yaml").robots, strict=True
    ):
        assert new.start == pytest.approx(old.start, abs=0.015)
        assert (new.model, new.goal) == (old.model, old.goal)
    assert status == 0, output
    assert "Done: every object and every robot with a goal was seen at its goal" in output
    truth = network.ended("cars", signal.SIGINT)[1]
    assert "1 of 1 objects are delivered\n1 of 1 robots with goals are at them" in truth
    lines = [line.split() for line in network.output("relay").splitlines()]
    for name, kind, turn in (("r2", "Twist", -1), ("r3", "TwistStamped", 1)):
        own = (line[2:] for line in lines if line[:2] == [f"geometry_msgs/{kind}", name])
        heard = [tuple(map(float, numbers)) for numbers in own]
        sent = {tuple(step["commands"][name]) for step in network.steps()}
        assert {(round(speed, 4), round(rate, 4)) for speed, rate in heard} <= sent
        assert any(command == pytest.approx((0, turn)) for command in heard)
        assert any(speed * turn < -0.1 for speed, _ in heard) and heard[-1] == (0, 0)
    assert "real car" not in network.output("relay")


def test_a_master_that_dies_stops_every_car(network, written):
    network.start_lab(1, side_by_side(written, 3))
    network.drive()
    network.ended("master", signal.SIGKILL)
    status, output = network.ended("drive")
    heard = dict(
        line.split() for line in network.output("relay").splitlines() if line[0:2] in NAMES
    )
    assert status == 1
    assert "the link is lost" in output
    assert heard == {"r1": "0.0", "r2": "0.0"}
    assert "r1 0.1" in network.output("relay")


def test_cars_that_leave_the_network_end_the_run(network, written):
    network.start_lab(2, side_by_side(written, 3))
    network.drive()
    network.ended("cars", signal.SIGINT)
    status, output = network.ended("drive")
    assert status == 1
    assert "no longer listens on /r" in output


@pytest.mark.parametrize(("ros", "ending"), [(1, signal.SIGINT), (2, signal.SIGHUP)])
def test_signals_stop_every_car_however_many_there_are(network, written, ros, ending):
    network.start_lab(ros, side_by_side(written, 3))
    network.drive()
    log = network.folder / "run.jsonl"
    for _ in range(100):
        network.processes["drive"].send_signal(ending)
        time.sleep(0.0003)
    assert network.ended("drive")[0] == 130
    assert "every car is told to stand" in network.ended("cars", signal.SIGINT)[1]
    assert json.loads(log.read_text().splitlines()[-1])["end"] == "interrupted"


def test_misplaced_objects_are_named_and_can_be_made_the_starts(network, written):
    plan = side_by_side(written, 0.4)
    network.start_lab(1, plan, "--misplace", "0.1")
    network.multipush("drive", "plan.json", "--config", "lab.yaml", "--dry-run")
    network.multipush("locate", "plan.json", "--config", "lab.yaml", "--out", "found.yaml")
    status, output = network.ended("drive")
    assert status == 1
    assert "Not driving, because of b1, b2." in output
    assert network.output("relay").split()[-1] == "ready"  # no command was heard

    assert network.ended("locate")[0] == 0
    found = mp.load_scene(network.folder / "found.yaml")
    for old, new in zip(plan.scene.robots, found.robots, strict=True):
        assert new.start == pytest.approx(old.start, abs=0.015)
    for old, new in zip(plan.scene.objects, found.objects, strict=True):
        moved = abs(complex(*new.start[:2]) - complex(*old.start[:2]))
        assert (moved, new.goal) == (pytest.approx(0.1, abs=0.005), old.goal)


def test_the_real_player_delivers_every_path_of_a_bag(network, crossing):
    network.start_master()
    crossing.save(plan := network.folder / "plan.json")
    assert CliRunner().invoke(main, ["export", str(plan), "--to", "ros1"]).exit_code == 0
    topics = [f"/{car}/planned_path{kind}" for car in ("r1", "r2") for kind in ("", "_serialized")]
    network.start("node", SYSTEM_PYTHON, NODES / "ros1_node.py", "listen", *topics, ready="ready")
    for number in range(10):
        network.start(f"player{number}", PLAYER, "--quiet", "plan.bag")
    assert [network.ended(f"player{number}")[0] for number in range(10)] == [0] * 10
    heard = network.output("node").split()
    assert [heard.count(topic) for topic in topics] == [10] * 4


def test_a_mixed_team_follows_its_job_file_through_good_saves_and_bad(network, written, rover):
    needs(find_spec("cyclonedds"), "Cyclone DDS")
    scripts = {"r1": ((1, 1, 0), [(0.1, 0), (2.0, 0, "b1")]), "r2": ((1, 3, 0), [])}
    plan, job = written(scripts, models={"r2": rover}), network.folder / "job.yaml"
    plan.save(network.folder / "plan.json")
    lab = {"ros": 2, "local": True, "wait": 30, "objects": {"pose": "/{name}/pose"}}
    (network.folder / "lab.yaml").write_text(yaml.safe_dump(lab | {"limits": {"min_speed": 0.1}}))
    scene = plan.scene.to_dict()
    job.write_text(yaml.safe_dump(scene))
    (truth := network.folder / "truth.yaml").write_text(job.read_text())
    network.multipush("cars", "plan.json", "--config", "lab.yaml", "--job", "truth.yaml")
    network.drive("--job", "job.yaml")

    job.write_text("objects: [{name: b1, sta")
    until(lambda: "the old job goes on: job.yaml" in network.output("drive"))
    job.write_text(yaml.safe_dump(scene | {"objects": []}))
    until(lambda: "b1 is left out, but is still seen" in network.output("drive"))
    scene["objects"].append({"name": "b2", "start": [1.5, 3, 0], "goal": [2, 3, 0]})
    # This one comes where r1 started.
    scene["objects"].append({"name": "b3", "start": [1, 1, 0], "goal": "anywhere"})
    for file in (job, truth):
        file.write_text(yaml.safe_dump(scene))
    status, output = network.ended("drive")

    assert status == 0, output
    assert "the job has changed: b2 is added, b3 is added" in output
    assert "3 of 3 objects are delivered" in network.ended("cars", signal.SIGINT)[1]
    run = load_run(log := network.folder / "run.jsonl")
    assert [item.name for item in run.cast.objects] == ["b1", "b2", "b3"]
    assert math.isnan(run.objects[0, 1, 0]) and run.objects[-1, 1, 0] == pytest.approx(2, abs=0.04)
    picture = network.folder / "run.svg"
    assert CliRunner().invoke(main, ["show", str(log), "--out", str(picture)]).exit_code == 0
    assert "b2 is added" in picture.read_text()
