"""The parts of `drive` that need no network."""

import io
import math
import signal
import time
import warnings
from collections import defaultdict
from contextlib import closing, nullcontext
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from multipush_jax.cli.signals import DeferredSignals
from planner_np.execution.control.commands import Twist
from planner_np.execution.floorplan import models_of
from planner_np.execution.live.clock import Message, SenderClock
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.discovery import Discovery
from planner_np.execution.live.run_log import RunLog, holds_run, load_run
from planner_np.files.config import load_config

pytest.importorskip("rosbags")

from rosbags.typesys import Stores

from planner_np.execution.live import braking, commands, connection, driver, preflight
from planner_np.execution.live.commands import CommandSender
from planner_np.execution.live.link import DRIVE, POSES, Graph, Link, Publisher, Received

LABS = Path(__file__).parents[2] / "configs" / "labs"


class Mailbox(Link):
    def __init__(self):
        super().__init__(Stores.ROS1_NOETIC)
        self.mail = defaultdict(list)

    def subscribe(self, topic, kind, depth=1, latched=False):
        mail = self.mail[topic]
        return lambda: [mail.pop(0) for _ in mail[:depth]]

    def graph(self):
        return Graph({}, {})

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


@pytest.mark.parametrize("name", ["mushr", "f1tenth", "differential"])
@pytest.mark.filterwarnings("ignore:the plan drives as slowly")
def test_the_example_labs_watch_every_body(crossing, name):
    lab = load_config(LABS / f"{name}.yaml", LabConfig)
    assert list(lab.channels(crossing.scene)) == ["r1", "r2", "b1", "b2"]
    assert driver.supervisor_for(crossing, lab).state == "waiting"


def test_a_plan_that_is_slower_than_the_cars_can_go_is_warned_of(read_lab, crossing):
    with pytest.warns(mp.InputWarning, match="as slowly as 0.15 m/s.*min_speed is 0.27"):
        driver.supervisor_for(crossing, read_lab("limits: {min_speed: 0.27}"))
    with warnings.catch_warnings(action="error"):
        driver.supervisor_for(crossing, read_lab("limits: {min_speed: 0.15}"))


@pytest.mark.parametrize("name", [None, "mushr", "differential", "turtlebot3"])
def test_a_lab_leaves_the_least_speed_to_the_supervisor(mixed, name):
    lab = load_config(LABS / f"{name}.yaml", LabConfig) if name else LabConfig()
    limits = [lab.limits_of(*each) for each in models_of(mixed.scene).items()]
    assert [each.min_speed for each in limits] == [None, None]


@pytest.mark.parametrize("ros", [1, 2])
def test_a_rehearsal_shares_no_topic_with_the_real_cars(crossing, ros):
    real, rehearsed = (
        {
            topic
            for each in LabConfig(ros, local=local).channels(crossing.scene).values()
            for topic in (each.pose, each.command)
        }
        for local in (False, True)
    )
    assert len(real) == len(rehearsed) == 4 and not real & rehearsed


@pytest.mark.parametrize(
    ("extent", "multicast", "interfaces", "peers"),
    [
        ("", None, [], ["car1", "car2:7410"]),
        ("SUBNET", None, [], ["car1", "car2:7410"]),
        ("LOCALHOST", "false", [], ["127.0.0.1", "car1", "car2:7410"]),
        ("SYSTEM_DEFAULT", None, [], []),
        ("ROS_LOCALHOST_ONLY", "false", ["127.0.0.1"], ["127.0.0.1"]),
    ],
)
def test_discovery_has_ros_meaning(extent, multicast, interfaces, peers):
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": extent, "ROS_STATIC_PEERS": "car1; car2:7410;"}
    settings = ElementTree.fromstring(Discovery.of(variables | {extent: "1"}).as_xml())
    assert settings.findtext(".//AllowMulticast") == multicast
    assert [each.get("address") for each in settings.iter("NetworkInterface")] == interfaces
    assert [each.get("address") for each in settings.iter("Peer")] == peers
    index = settings.findtext(".//ParticipantIndex")
    assert index == (None if extent == "SYSTEM_DEFAULT" else "auto")


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF", "OFF, so no car can be found"),
        ("ROS_AUTOMATIC_DISCOVERY_RANGE", "off", "must be one of"),
        ("ROS_STATIC_PEERS", "car1,car2", "separated by ';'"),
    ],
)
def test_discovery_that_finds_nothing_is_refused(variable, value, message):
    with pytest.raises(mp.InputError, match=message):
        Discovery.of({variable: value})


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
        ("cars: {command_message: Twist}", "r1 is a car, so it takes AckermannDriveStamped"),
        ("{limits: {min_speed: 1}, cars: {limits: {max_speed: 0.5}}}", "the limits of r1: max_sp"),
        ("cars: {message: TF, child: base_link}", "r1 and r2 share the frame base_link on /tf"),
        ("cars: {child: base_link}", "only `message: TF` reads"),
        ("cars: {hazards: /hazards}", "only on ROS 2"),
        ("latncy: 1", "did you mean 'latency'"),
    ],
)
def test_a_bad_config_is_refused_with_its_cause(read_lab, written, text, message):
    plan = written({"r1": ((1, 1, 0), [(1, 1 / 1.02)]), "r2": ((4, 4, 0), [])})
    with pytest.raises(mp.InputError, match=message):
        driver.supervisor_for(plan, read_lab(text))


def test_a_mixed_team_has_topics_messages_and_limits_by_robot(read_lab, mixed):
    def of(text):
        lab = read_lab(text)
        channels, models = lab.channels(mixed.scene), models_of(mixed.scene)
        return [
            (each.command, each.command_message, lab.limits_of(name, models[name]).min_speed)
            for name, each in channels.items()
        ]

    car = "/r1/drive", "AckermannDriveStamped", None
    assert of("ros: 2") == [car, ("/r2/cmd_vel", "Twist", None)]
    text = """{ros: 2, differential: {command: /go, limits: {min_speed: 0.05}},
        bodies: {r2: {command_message: TwistStamped, limits: {max_speed: 0.1}}}}"""
    assert of(text) == [car, ("/go", "TwistStamped", 0.05)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("limits: {min_speed: 0.27}", r"r2: .*cannot turn in place at less than 2.25 rad/s"),
        ("differential: {command_message: AckermannDriveStamped}", "takes Twist or TwistStamped"),
    ],
)
def test_a_cars_settings_are_refused_for_a_differential_drive(read_lab, mixed, text, message):
    with pytest.raises(mp.InputError, match=message):
        driver.supervisor_for(mixed, read_lab(text))


def test_a_turn_in_place_is_braked_like_any_motion(mixed):
    link = Mailbox()
    with closing(CommandSender(link, LabConfig().channels(mixed.scene))) as sender:
        sender.send({"r2": Twist(0.0, 0.7)})
        assert not sender.has_braked
    first, *rest = ((each.linear.x, each.angular.z) for each in link.mail["/r2/cmd_vel"])
    assert (first, set(rest)) == ((0, 0.7), {(0, 0)})


@pytest.mark.parametrize(
    ("origin", "expected"), [("[10, 0, 1.5707963]", (8, 0.8, math.pi / 2)), ("start", (1, 1, 0))]
)
def test_a_pose_is_moved_to_the_axle_and_into_the_scene(read_lab, delivery, origin, expected):
    link, text = Mailbox(), f"cars: {{pose: /p, offset: [0.2, 0, 0], origin: {origin}}}"
    stream = preflight.open_streams(link, read_lab(text), delivery.scene)["r1"]
    link.post("/p", 1.0, 1.0)
    assert stream.read().pose == pytest.approx(expected, abs=1e-6)


def test_stamps_tell_late_and_repeated_poses_whatever_the_senders_clock(read_lab, delivery):
    link = Mailbox()
    stream = preflight.open_streams(link, read_lab("cars: {pose: /p}"), delivery.scene)["r1"]
    for arrived, stamp in [(10, 500), (11, 500.1), (12, 500.1), (13, 0)]:
        link.post("/p", arrived, stamp)
    times = [seen and seen.time for seen in (stream.read() for _ in range(4))]
    assert times == pytest.approx([9.95, 10.05, None, 12.95], abs=1e-3)


def after(moment, amount):
    return lambda now: amount * (now > moment)


def never(now):
    return 0


@pytest.mark.parametrize(
    ("lag", "clock"),
    [
        pytest.param(after(5, 1), never, id="a lasting lag"),
        pytest.param(lambda now: now / 40, never, id="a creeping lag"),
        pytest.param(lambda now: 1.0 * (5 < now < 20), never, id="a jam that clears"),
        pytest.param(never, lambda now: 300e-6 * now, id="a fast clock"),
        pytest.param(never, lambda now: -300e-6 * now, id="a slow clock"),
        pytest.param(never, after(5, 3600), id="set forward"),
        pytest.param(never, after(5, -1), id="set back"),
        pytest.param(never, lambda now: 100 * (5 < now < 5.06), id="one wild stamp"),
        pytest.param(after(5, 1), after(10, 30), id="set forward during a lag"),
        pytest.param(after(5, 1), after(10, -30), id="set back during a lag"),
    ],
)
@pytest.mark.parametrize("is_replayed", [False, True], ids=["queued", "replayed"])
def test_a_poses_age_is_known_whatever_the_lag_and_the_senders_clock(lag, clock, is_replayed):
    """A lag either queues the messages, or jumps back to some that have come already."""
    rng, sender, arrived, errors = np.random.default_rng(0), SenderClock(), 0, {}
    for now in np.arange(0, 60, 0.05).round(2).tolist():
        sent = round(0.05 * round((now - lag(now)) / 0.05), 2) if is_replayed else now
        arrived = max(
            arrived, sent + (now - sent if is_replayed else lag(now)) + rng.uniform(0, 0.02)
        )
        message = Message(1e9 + sent + clock(sent), arrived, (sent, 0, 0))
        errors[now] = sender.time_of(message) - sent
    assert max(errors.values()) < 0.06  # never much younger than it is
    assert min(error for now, error in errors.items() if now > 12) > -0.06


class Talker(Mailbox):
    """Each topic has a new message whenever it is read, unless its function gives none."""

    def __init__(self, **topics):
        super().__init__()
        self.topics, self.rng = topics, np.random.default_rng(0)

    def subscribe(self, topic, kind, depth=1, latched=False):
        def take():
            pose = tuple(self.rng.normal((1, 2, 0), 0.001))
            message = self.pose_message(kind, pose, "map", time.time() - 0.05)
            is_sent = self.topics.get(topic[1:], lambda _: False)(message) is not False
            return [Received(time.monotonic(), message)] * is_sent

        return take


@pytest.fixture
def check(read_lab, crossing, monkeypatch):
    """The preflight check's findings for two cars."""
    monkeypatch.setattr(preflight, "SECONDS", 0.15)

    def run(link, cars="", scene=crossing.scene):
        lab = read_lab(f"{{wait: 0.5, stale: 1, cars: {{pose: '/{{name}}', {cars}}}}}")
        with closing(CommandSender(link, lab.channels(scene))) as sender:
            streams = preflight.open_streams(link, lab, scene)
            found = preflight.check_poses(link, streams, sender, scene, lab, False)
            return found, sender.publishers, lab

    return run


def test_the_check_says_what_is_wrong_with_each_body(check, crossing):
    found, publishers, lab = check(Talker(r1=lambda message: None), "frame: world")
    found = preflight.against_plan(Mailbox(), found, crossing.scene, publishers, lab)
    assert found["r1"].words.startswith("/r1 is in the frame 'map', not 'world'")
    assert found["r2"].words.startswith("no PoseStamped arrives on /r2; nothing listens on /r2/mux")
    assert not any(finding.is_sound for finding in found.values())


def y_up(turn):
    def spoil(message):
        position, rotation = message.pose.position, message.pose.orientation
        position.y, position.z = 0.1, -position.y
        rotation.y, rotation.z, rotation.w = math.sin(turn / 2), 0, math.cos(turn / 2)

    return spoil


def hidden(message):
    message.pose.position.x = message.pose.position.y = message.pose.orientation.z = 0


def behind(message):
    message.header.stamp.sec -= 3


@pytest.mark.parametrize(
    ("spoil", "settings", "is_sound", "words"),
    [
        (y_up(1), "", False, "tilted by 57°; if the body is level, set the motion capture to"),
        (y_up(0), "", False, "y seems to be the height"),
        (hidden, "", False, "repeats exactly"),
        (hidden, "noise: 0", True, "/r1 arrives"),
        (behind, "", True, "with stamps 3.0 s behind this machine's clock"),
    ],
)
def test_the_check_names_what_is_odd_about_a_source(check, spoil, settings, is_sound, words):
    found, *_ = check(Talker(r1=spoil, r2=spoil), settings)
    assert found["r1"].is_sound == is_sound and words in found["r1"].words


def test_a_car_without_odometry_is_woken_by_a_command_to_stand(check):
    link = Talker(r1=lambda _: bool(woken), r2=lambda _: True)
    woken, other = (link.mail[f"/{car}/drive"] for car in ("r1", "r2"))
    found, *_ = check(link, "message: Odometry, command: '/{name}/drive'")
    assert found["r1"].is_sound and not other
    assert {message.drive.speed for message in woken} == {0}


def test_the_cars_are_braked_when_the_loop_falls_silent(delivery):
    link, channels = Mailbox(), LabConfig().channels(delivery.scene)
    sender, sent = CommandSender(link, channels), link.mail[channels["r1"].command]
    sender.send({"r1": mp.Command(0.2, 0.1)})
    deadline = time.monotonic() + 30
    while len(sent) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    assert [(each.drive.speed, each.drive.steering_angle) for each in sent[:2]] == [
        (0.2, 0.1),
        (0, 0.1),
    ]
    sender.close()


@pytest.fixture
def drive_until(delivery, tmp_path, monkeypatch):
    """Run `drive` with a supervisor that asks for full speed. Gives the result and the speeds."""

    def run(second_step, on_each_brake=lambda: None):
        def step(supervisor, poses, time):
            if speeds:
                second_step()
            return {"r1": mp.Command(0.2, 0.0)}

        def send(message):
            if not message.drive.speed:
                on_each_brake()
            speeds.append(message.drive.speed)

        link, speeds = Mailbox(), []
        link.advertise = lambda *_: Publisher(send, lambda: 1)
        monkeypatch.setattr(connection, "connect", lambda lab, node: nullcontext(link))
        monkeypatch.setattr(preflight, "check_poses", lambda *_, **__: {})
        monkeypatch.setattr(mp.Supervisor, "step", step)
        monkeypatch.setattr(braking, "BRAKE_PERIOD", 0.005)
        monkeypatch.setattr(braking, "PATIENCE", 0)
        monkeypatch.setattr(commands, "SILENCE", 60)
        delivery.save(tmp_path / "plan.json")
        result = CliRunner().invoke(main, ["drive", str(tmp_path / "plan.json")])
        (log,) = tmp_path.glob("plan-run-*.jsonl")
        return result, speeds, log.read_text().splitlines()[-1]

    return run


ENDINGS = [
    getattr(signal, f"SIG{name}")
    for name in ("HUP", "INT", "TERM", "QUIT", "TSTP", "USR1", "ALRM", "XCPU", "RTMIN")
    if hasattr(signal, f"SIG{name}")
]


def send_every_signal():
    for number in ENDINGS:
        signal.raise_signal(number)


def test_an_exception_in_the_loop_stops_the_cars_and_no_signal_interrupts_that(drive_until):
    result, speeds, last_line = drive_until(lambda: 1 / 0, send_every_signal)
    assert isinstance(result.exception, ZeroDivisionError) and "ZeroDivisionError" in last_line
    assert speeds == [0.2] + [0] * commands.BRAKES


@pytest.mark.parametrize("first", ENDINGS, ids=lambda number: number.name)
def test_any_signal_stops_the_cars_and_no_second_one_interrupts_that(drive_until, first):
    handlers = list(map(signal.getsignal, ENDINGS))
    result, speeds, last_line = drive_until(lambda: signal.raise_signal(first), send_every_signal)
    assert result.exit_code == (143 if first == signal.SIGTERM else 130)
    assert speeds == [0.2] * 2 + [0] * commands.BRAKES
    assert "interrupted" in last_line and "r1 was NOT SEEN TO STOP" in result.stdout
    assert list(map(signal.getsignal, ENDINGS)) == handlers


def test_a_signal_need_not_wait_for_a_replan_once_the_cars_stand():
    with pytest.raises(KeyboardInterrupt), DeferredSignals(is_safe=lambda: True):
        signal.raise_signal(signal.SIGINT)


def test_a_log_that_was_cut_off_still_reads(delivery, tmp_path):
    supervisor, text, path = mp.Supervisor(delivery), io.StringIO(), tmp_path / "run.jsonl"
    run_log = RunLog(text, supervisor)
    run_log.step(0.0, {"r1": (0.0, (1, 1, 0))}, {})
    supervisor.replans.append((0.05, "why", delivery))
    supervisor.step({"r1": (0.0, (1, 1, 0))}, 0.0)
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


@pytest.mark.parametrize(
    ("topic", "name"), [("/mocap/cat/pose", "cat"), ("/mocap/cat", None), ("/a/cat/pose", None)]
)
def test_a_topic_like_those_of_the_objects_is_a_body_too(read_lab, topic, name):
    found = read_lab("objects: {pose: '/mocap/{name}/pose'}").object_on(topic)
    assert (found and found[0]) == name
