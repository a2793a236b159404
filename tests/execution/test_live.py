"""The parts of `drive` that need no network."""

import io
import math
import time
from collections import defaultdict
from contextlib import nullcontext
from pathlib import Path

import pytest
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.run_log import RunLog, holds_run, load_run
from planner_np.files.config import load_config

pytest.importorskip("rosbags")

from rosbags.typesys import Stores

from planner_np.execution.live import connection, driver, preflight
from planner_np.execution.live.link import DRIVE, POSES, Link, Publisher, Received
from planner_np.execution.live.pose_stream import PoseStream


class Mailbox(Link):
    def __init__(self):
        super().__init__(Stores.ROS1_NOETIC)
        self.mail = defaultdict(list)

    def subscribe(self, topic, kind):
        return lambda: self.mail[topic].pop(0) if self.mail[topic] else None

    def advertise(self, topic, kind):
        return Publisher(self.mail[topic].append, lambda: 0)

    def post(self, topic, arrived, stamp, pose=(1, 2, 0), frame="map"):
        message = self.pose_message(POSES["PoseStamped"], pose, frame, stamp)
        self.mail[topic].append(Received(arrived, message))

    def type_of(self, kind):
        return self.store.types[kind]

    def close(self):
        pass


@pytest.fixture
def read_lab(tmp_path):
    def read(text):
        (tmp_path / "lab.yaml").write_text(text)
        return load_config(tmp_path / "lab.yaml", LabConfig)

    return read


def test_the_defaults_are_a_mushr_and_an_f1tenth(delivery):
    mushr, f1tenth = (LabConfig(ros).channels(delivery.scene) for ros in (1, 2))
    assert list(mushr) == ["r1"]
    assert mushr["r1"].pose == "/natnet_ros/r1/pose"
    assert mushr["r1"].command == "/r1/mux/ackermann_cmd_mux/input/navigation"
    assert (*f1tenth["r1"][:2], f1tenth["r1"].command) == ("/odom", "Odometry", "/drive")
    assert Mailbox().store.generate_msgdef(DRIVE)[1] == "1fd5d7f58889cefd44d29f6653240d0c"


@pytest.mark.parametrize("name", ["mushr", "f1tenth"])
def test_the_example_labs_watch_every_body(crossing, name):
    lab = load_config(Path(__file__).parents[2] / "configs" / "labs" / f"{name}.yaml", LabConfig)
    assert list(lab.channels(crossing.scene)) == ["r1", "r2", "b1", "b2"]
    assert driver.supervisor_for(crossing, lab).state == "waiting"


def test_a_bodys_own_settings_come_first(read_lab, crossing):
    text = "cars: {pose: '/{name}/car_pose'}\nbodies: {r2: {name: red}, b1: {pose: box}}"
    channels = read_lab(text).channels(crossing.scene)
    poses = {name: channel.pose for name, channel in channels.items()}
    assert poses == {"r1": "/r1/car_pose", "r2": "/red/car_pose", "b1": "/box"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ros: 3", "ros"),
        ("cars: {pose: /pose}", "r1 and r2 share /pose"),
        ("cars: {command: 'a b'}", "not a ROS topic"),
        ("cars: {offset: [1]}", "cars.offset"),
        ("bodies: {r3: {}}", "the scene has no 'r3'"),
        ("limits: {max_acceleration: 0}", "max_acceleration"),
        ("limits: {max_steering: 0.2}", "the plan steers 0.277 rad"),
        ("latncy: 1", "did you mean 'latency'"),
    ],
)
def test_a_bad_config_is_refused_with_its_cause(read_lab, written, text, message):
    plan = written({"r1": ((1, 1, 0), [(1, 1 / 1.02)]), "r2": ((4, 4, 0), [])})
    with pytest.raises(mp.InputError, match=message):
        driver.supervisor_for(plan, read_lab(text))


@pytest.mark.parametrize(
    ("origin", "expected"), [("[10, 0, 1.5707963]", (8, 0.8, math.pi / 2)), ("start", (1, 1, 0))]
)
def test_a_pose_is_moved_to_the_axle_and_into_the_scene(read_lab, delivery, origin, expected):
    link, text = Mailbox(), f"cars: {{pose: /p, offset: [0.2, 0, 0], origin: {origin}}}"
    stream = PoseStream(link, read_lab(text).channels(delivery.scene)["r1"], (1, 1, 0), 0.0)
    link.post("/p", 1.0, 1.0)
    assert stream.read().pose == pytest.approx(expected, abs=1e-6)


def test_stamps_tell_late_and_repeated_poses_whatever_the_senders_clock(read_lab, delivery):
    link = Mailbox()
    stream = PoseStream(
        link, read_lab("cars: {pose: /p}").channels(delivery.scene)["r1"], (1, 1, 0), 0.05
    )
    for arrived, stamp in [(10, 500), (11, 500.1), (12, 500.1), (13, 0)]:
        link.post("/p", arrived, stamp)
    times = [seen and seen.time for seen in (stream.read() for _ in range(4))]
    assert times == [pytest.approx(9.95), pytest.approx(10.05), None, pytest.approx(12.95)]


def test_the_check_says_what_is_wrong_with_each_body(read_lab, crossing, monkeypatch):
    monkeypatch.setattr(preflight, "SECONDS", 0.1)
    link, lab = Mailbox(), read_lab("{wait: 0.5, cars: {pose: '/{name}', frame: world}}")
    streams = preflight.open_streams(link, lab, crossing.scene)
    link.post("/r1", time.monotonic(), 1.0, frame="odom")
    publishers = driver.CommandSender(link, lab.channels(crossing.scene)).publishers
    found = preflight.against_plan(
        preflight.check_poses(streams, lab), crossing.scene, publishers, lab
    )
    assert found["r1"].words.startswith("/r1 is in the frame 'odom', not 'world'")
    assert found["r2"].words.startswith("no PoseStamped arrives on /r2; nothing listens on /r2/mux")
    assert not any(finding.is_sound for finding in found.values())


def test_the_watchdog_stops_the_cars_when_the_loop_falls_silent(delivery):
    link, channels = Mailbox(), LabConfig().channels(delivery.scene)
    sender, sent = driver.CommandSender(link, channels), link.mail[channels["r1"].command]
    sender.send({"r1": mp.Command(0.2, 0.1)})
    deadline = time.monotonic() + 30
    while len(sent) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    assert [(each.drive.speed, each.drive.steering_angle) for each in sent[:2]] == [
        (0.2, 0.1),
        (0, 0.1),
    ]
    sender.stop()


def test_an_exception_in_the_loop_stops_the_cars(delivery, tmp_path, monkeypatch):
    def fail_on_the_way(supervisor, poses, time):
        if sent:
            raise RuntimeError
        return {"r1": mp.Command(0.2, 0.0)}

    link = Mailbox()
    sent = link.mail[LabConfig().channels(delivery.scene)["r1"].command]
    monkeypatch.setattr(connection, "connect", lambda read_lab, node: nullcontext(link))
    monkeypatch.setattr(preflight, "check_poses", lambda *_: {})
    monkeypatch.setattr(driver.CommandSender, "check", lambda *_: None)
    monkeypatch.setattr(mp.Supervisor, "step", fail_on_the_way)
    delivery.save(tmp_path / "plan.json")
    result = CliRunner().invoke(main, ["drive", str(tmp_path / "plan.json")])
    assert isinstance(result.exception, RuntimeError)
    assert (sent[0].drive.speed, sent[-1].drive.speed) == (0.2, 0)
    (log,) = tmp_path.glob("plan-run-*.jsonl")
    assert "RuntimeError" in log.read_text().splitlines()[-1]


def test_a_log_that_was_cut_off_still_reads(delivery, tmp_path):
    supervisor, text, path = mp.Supervisor(delivery), io.StringIO(), tmp_path / "run.jsonl"
    run_log = RunLog(text, supervisor)
    run_log.step(0.0, {"r1": (0.0, (1, 1, 0))}, {})
    supervisor.replans.append((0.05, "why", delivery))
    supervisor.step(false := {"r1": (0.05, (4, 1, 0))}, 0.05)
    run_log.step(0.05, false, {})
    run_log.step(0.1, {}, {})
    path.write_text(text.getvalue()[:-9])
    run = load_run(path)
    assert holds_run(path)
    assert (run.plan, run.replans) == (delivery, [(0.05, "why", delivery)])
    assert run.robots.tolist() == [[[1, 1, 0]]] * 2
    assert math.isnan(run.objects[0, 0, 0])
    path.write_text(text.getvalue() + "{\n")
    with pytest.raises(mp.InputError, match="line 6: not an entry"):
        load_run(path)
