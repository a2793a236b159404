"""What `drive` claims when it ends, and what `locate` writes. No network is needed."""

import json
import math
import shutil
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from planner_np.execution.control.commands import Twist
from planner_np.execution.control.gating import Measurement, yaw_noise
from planner_np.execution.live.config import Body, LabConfig
from tests.execution.test_live import Mailbox

# isort: split
from planner_np.execution.live import braking, connection, preflight
from planner_np.execution.live.link import COMMANDS, HAZARDS, POSES, Publisher, Received

NOISE = 0.002
MAPPED = Path(__file__).parents[1] / "fixtures" / "mapped-1"


@pytest.mark.parametrize(
    ("velocity", "noise", "doubt"),
    [
        ((0, 0, 0), NOISE, None),
        ((0, 0, 0), 0, None),
        ((0.02, 0, 0), NOISE, "it still moves at 0.02 m/s"),
        ((0, 0, -0.2), 0, "it still turns at 0.20 rad/s"),
    ],
)
def test_rest_is_told_from_the_slowest_motion(rover, velocity, noise, doubt):
    rng, spread = np.random.default_rng(0), np.array([noise, noise, yaw_noise(noise, 1)])
    times = np.arange(30) / 20
    for _ in range(100):
        poses = rng.normal(np.outer(times, velocity) + np.array([1, 2, -3.1]), spread)
        poses[:, 2] = (poses[:, 2] + math.pi) % math.tau - math.pi
        seen = map(Measurement, times, map(tuple, poses))
        assert braking.doubt_of_rest(seen, 1.2, noise, rover) == doubt


@pytest.mark.parametrize(("speed", "is_ever_at_rest"), [(0, True), (0.02, False)])
def test_more_noise_takes_a_longer_look_and_hides_no_creeping(rover, speed, is_ever_at_rest):
    rng, times = np.random.default_rng(0), np.arange(150) / 30
    poses = rng.normal(np.outer(times, (speed, 0, 0)), (0.01, 0.01, yaw_noise(0.01, 1)))
    seen = list(map(Measurement, times, map(tuple, poses)))
    doubts = [braking.doubt_of_rest(seen[:count], 0, 0.01, rover) for count in range(35, 150)]
    assert doubts[0] == "its poses are too noisy to tell"
    assert (None in doubts) == is_ever_at_rest


@pytest.mark.parametrize(("seconds", "noise"), [(1.1, 0), (3, NOISE)], ids=["stale", "frozen"])
def test_a_pose_that_tells_nothing_shows_no_stop(rover, seconds, noise):
    seen = [Measurement(step / 20, (1, 2, 0)) for step in range(round(20 * seconds))]
    assert braking.doubt_of_rest(seen, 2.7, noise, rover) == "no fresh pose arrives"


class Room(Mailbox):
    """Odometry that is a function of time, by robot. Every robot listens."""

    def __init__(self, **places):
        super().__init__()
        self.places = places

    def subscribe(self, topic, kind, depth=1, latched=False):
        def take():
            pose = self.places[topic.split("/")[1]](now := time.monotonic())
            return [Received(now, self.pose_message(kind, pose, "odom", now))] if pose else []

        return take if kind == POSES["Odometry"] else super().subscribe(topic, kind, depth)

    def advertise(self, topic, kind):
        return Publisher(self.mail[topic].append, lambda: 1)


def resting(now):
    return 1, 1, 0


@pytest.fixture
def ending(mixed, tmp_path, monkeypatch):
    """Run `drive` with a supervisor that ends at once. Gives the result and the log's last line."""

    def run(link, state, reason=None, patience=60, **settings):
        def step(supervisor, poses, time):
            supervisor._status.set(state, reason)
            return {"r1": mp.Command(0.2, 0), "r2": Twist(0.2, 0)}

        monkeypatch.setattr(connection, "connect", lambda lab, node: nullcontext(link))
        monkeypatch.setattr(preflight, "check_poses", lambda *_, **__: {})
        monkeypatch.setattr(mp.Supervisor, "step", step)
        monkeypatch.setattr(braking, "WINDOW", 0.1)
        monkeypatch.setattr(braking, "PATIENCE", patience)
        monkeypatch.chdir(tmp_path)
        mixed.save("plan.json")
        Path("lab.json").write_text(json.dumps({"ros": 2, "noise": 0, "stale": 1, **settings}))
        flags = "--config", "lab.json", "--log", "run.jsonl"
        result = CliRunner().invoke(main, ["drive", "plan.json", *flags])
        return result, json.loads(Path("run.jsonl").read_text().splitlines()[-1])

    return run


@pytest.mark.parametrize(
    ("state", "status", "words"),
    [("done", 0, "Done: "), ("unconfirmed", 1, "UNCONFIRMED, "), ("failed", 1, "FAILED, ")],
)
def test_the_status_is_0_only_for_what_was_seen(ending, state, status, words):
    result, last = ending(Room(r1=resting, r2=resting), state, "not seen: b1")
    assert (result.exit_code, last["end"], last["not_stopped"]) == (status, state, [])
    assert result.stdout.startswith(words)
    assert result.stdout.endswith("Every robot was seen to stop.\n")


@pytest.mark.parametrize(
    ("place", "doubt"),
    [(lambda now: (0.2 * now, 0, 0), "still moves at 0.20 m/s"), (lambda now: None, "no fresh")],
)
def test_a_robot_that_is_not_seen_to_stop_is_named_and_braked_on(ending, place, doubt):
    link = Room(r1=resting, r2=place)
    result, last = ending(link, "done", patience=1)
    line = result.stdout.splitlines()[-1]
    assert (result.exit_code, last["not_stopped"]) == (1, ["r2"])
    assert line.startswith("r2 was NOT SEEN TO STOP") and doubt in line
    assert {each.linear.x for each in link.mail["/r2/cmd_vel"][1:]} == {0}


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        (
            0,
            {},
            "r2's Create 3 reports its backup limit, and will not reverse; set safety_override",
        ),
        (
            1,
            {},
            "r2's Create 3 reports a bump, from which its reflexes recoil; set reflexes_enabled",
        ),
        (0, {"hazards": "/elsewhere"}, "no hazards arrive on /elsewhere to rule out r2's reflexes"),
    ],
)
def test_a_failure_names_what_a_create_3_does_of_its_own(ending, kind, settings, words):
    link = Room(r1=resting, r2=resting)
    report = link.stamped(HAZARDS, "base_link", 1)
    report.detections.append(link.stamped("irobot_create_msgs/msg/HazardDetection", "bump", 1))
    report.detections[0].type = kind
    link.mail["/r2/hazard_detection"].append(Received(math.inf, report))
    result, last = ending(link, "failed", "r2 does not move", differential=settings)
    assert f"r2 does not move; {words}" in result.stdout and words in last["reason"]


@pytest.mark.parametrize("ahead", [0.6, 3600])
def test_the_simulated_robots_drop_our_stamp_but_not_what_we_send(errand, ahead):
    pytest.importorskip("mujoco")
    from planner_np.execution.live.simulated_team import SimulatedTeam
    from planner_np.execution.simulation.conditions import Conditions

    link, kind = Mailbox(), "TwistStamped"
    lab = LabConfig(2, differential=Body(command_message=kind))
    team = SimulatedTeam(errand, Conditions(), link, lab, ahead)

    def last_word(*stamp):
        message = link.command_message(COMMANDS[kind], Twist(0.1, 0), *stamp)
        link.mail["/cmd_vel"].append(Received(0, message))
        while link.mail["/cmd_vel"]:
            list(team.run(0.01))
        return team.summary()[-1]

    assert last_word(time.time()) == "every car is told to stand"
    assert last_word() == "still told to move: r1"


@pytest.fixture
def locate(tmp_path, monkeypatch):
    """Run `locate` in a folder with a mapped scene, and find r1 at that pose."""
    shutil.copytree(MAPPED, tmp_path / "lab")
    monkeypatch.chdir(tmp_path)

    def run(file, out, pose):
        found = {"r1": preflight.Finding(pose, True, "")}
        monkeypatch.setattr(connection, "connect", lambda lab, node: nullcontext(Mailbox()))
        monkeypatch.setattr(preflight, "check_poses", lambda *_, **__: found)
        return CliRunner().invoke(main, ["locate", file, "--out", out])

    return run


@pytest.mark.parametrize("out", ["today.yaml", "today.json"])
def test_the_docks_and_the_names_stay_when_the_starts_move(locate, out):
    robots = [mp.Robot((1, 1, 0), "r1", "start"), mp.Robot((1, 3, 0), "1e3", "start")]
    Path("job.json").write_text(json.dumps(mp.Scene(mp.Workspace(6, 6), robots, []).to_dict()))
    assert locate("job.json", out, (3, 2, 1)).exit_code == 0
    assert [(each.name, each.start, each.target) for each in mp.load_scene(out).robots] == [
        ("r1", (3, 2, 1), (1, 1, 0)),
        ("1e3", (1, 3, 0), (1, 3, 0)),
    ]


def test_a_located_scene_still_names_its_map(locate):
    old = mp.load_scene("lab/scene.yaml")
    x, y, yaw = old.robots[0].start
    Path("days").mkdir()
    assert locate("lab/scene.yaml", "days/today.yaml", (x + 0.03, y, yaw)).exit_code == 0
    before, after = (
        yaml.safe_load(Path(each).read_text()) for each in ("lab/scene.yaml", "days/today.yaml")
    )
    assert after["workspace"] == before["workspace"] | {
        "map": f"../lab/{before['workspace']['map']}"
    }
    new = mp.load_scene("days/today.yaml")
    assert (new.robots[0].start, new.objects) == ((x + 0.03, y, yaw), old.objects)


@pytest.mark.parametrize("name", sorted({each.name for each in MAPPED.iterdir()} - {"plan.json"}))
def test_locate_overwrites_none_of_its_inputs(locate, name):
    result = locate("lab/scene.yaml", f"lab/{name}", (1, 1, 0))
    assert result.exit_code == 2 and "is also an input" in result.stderr
    assert Path("lab", name).read_bytes() == (MAPPED / name).read_bytes()
