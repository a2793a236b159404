"""The supervisor in a user's own loop, around ideal cars whose poses can be spoiled at will."""

import math

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.execution.control.reference import advance, beyond, offset
from planner_np.execution.floorplan import starts_of

PERIOD, HELD = 0.05, 0.435


class Floor:
    """A square goes with the bumper that meets it."""

    def __init__(self, plan, **settings):
        self.supervisor = mp.Supervisor(plan, time_limit=None, **settings)
        self.poses, self.time = starts_of(plan.scene), 0.0
        self.rng, self.speeds = np.random.default_rng(0), []
        self.dead = set()

    def measure(self):
        noise = self.rng.normal(0, (0.001, 0.001, 0.004), (len(self.poses), 3))
        noisy = np.array(list(self.poses.values())) + noise
        return {name: (self.time, pose) for name, pose in zip(self.poses, noisy, strict=True)}

    def run(self, seconds=120, spoil=lambda poses: poses):
        for _ in range(round(seconds / PERIOD)):
            if self.supervisor.over:
                break
            commands = self.supervisor.step(spoil(self.measure()), self.time)
            self.speeds.append([command.speed for command in commands.values()])
            self.time += PERIOD
            for robot in commands.keys() - self.dead:
                self.move(robot, *commands[robot])
        return self.supervisor

    def move(self, robot, speed, steering):
        before = self.poses[robot]
        after = self.poses[robot] = advance(before, math.tan(steering) / 0.29, speed * PERIOD)
        for name in self.poses:
            ahead, left, _ = offset(after, self.poses[name])
            if name.startswith("b") and 0.3 < ahead < HELD and abs(left) < 0.14:
                self.poses[name] = beyond(after, (HELD, offset(before, self.poses[name])[1], 0))

    def shift(self, name, dx, dy):
        x, y, yaw = self.poses[name]
        self.poses[name] = x + dx, y + dy, yaw

    def misses(self):
        objects = self.goals.items()
        return max(math.dist(self.poses[name][:2], goal[:2]) for name, goal in objects)


@pytest.fixture(scope="module")
def pair(written):
    scripts = {"r1": (2, "b1"), "r2": (4, "b2")}
    return written(
        {car: ((1, y, 0), [(0.8, 0), (1.2, 0.2, load)]) for car, (y, load) in scripts.items()}
    )


@pytest.fixture
def floor(pair):
    floor = Floor(pair)
    floor.goals = {item.name: item.goal for item in pair.scene.objects}
    return floor


def without(name):
    return lambda poses: {other: seen for other, seen in poses.items() if other != name}


def test_an_undisturbed_job_is_done_without_a_replan(floor, pair):
    supervisor = floor.run()
    assert (supervisor.state, supervisor.replans, floor.speeds[-1]) == ("done", [], [0, 0])
    assert floor.misses() < 0.01
    assert floor.time == pytest.approx(pair.makespan, abs=1.5)


def test_a_small_error_is_corrected_on_the_way(floor):
    floor.shift("b1", 0, 0.02)
    assert floor.run().replans == []
    assert floor.misses() < 0.008


def test_a_load_that_sits_off_centre_is_steered_to_its_goal(floor):
    floor.run(5)
    floor.shift("b1", 0, 0.02)
    assert floor.run().replans == []
    assert floor.misses() < 0.008


def test_a_large_error_stops_the_team_for_a_replan(floor):
    floor.run(1)
    floor.shift("b2", 0, 0.1)
    floor.run(0.2)
    assert floor.speeds[-1] == [0, 0]
    supervisor = floor.run()
    assert [each.cause for each in supervisor.replans] == ["b2 is not where the plan has it"]
    assert supervisor.done
    assert floor.misses() < 0.02


def test_an_object_that_uses_up_the_clearance_is_not_hit(written):
    plan = written({"r1": ((1, 2, 0), [(1.5, 0), (0.5, 0, "b1")])})
    beside = mp.Object((2, 2.243, 0), (2, 2.243, 0), "x")
    scene = mp.Scene(plan.scene.workspace, plan.scene.robots, (*plan.scene.objects, beside))
    floor = Floor(mp.Plan(scene, "written", True, plan.moves))
    floor.shift("x", 0, -0.029)
    assert floor.run().replans[0].cause == "r1 is about to touch x"


@pytest.mark.parametrize("false", ["jump", "swap", "nan"])
def test_one_false_frame_changes_nothing(floor, false):
    def spoil(poses):
        time, pose = poses["r1"]
        wrong = {"jump": np.add(pose, (3, 0, 0)), "swap": poses["r2"][1], "nan": pose * math.nan}[
            false
        ]
        return poses | {"r1": (time, wrong)}

    progress = floor.run(2).progress["r1"]
    assert floor.run(PERIOD, spoil).progress["r1"] == pytest.approx(progress, abs=0.02)
    assert min(floor.speeds[-1]) > 0
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


@pytest.mark.parametrize("fault", ["missing", "old stamp", "new stamps", "future stamps"])
def test_a_stale_pose_holds_every_car_until_it_is_back(floor, fault):
    floor.run(6)
    (time, pose), before = floor.measure()["r1"], floor.poses["r1"]
    stamps = {"old stamp": lambda: time, "new stamps": lambda: floor.time}

    def spoil(poses):
        stamp = stamps.get(fault, lambda: floor.time + 100)()
        return without("r1")(poses) | ({} if fault == "missing" else {"r1": (stamp, pose)})

    assert floor.run(3, spoil).state == "holding"
    assert not np.any(floor.speeds[-50:])
    assert math.dist(before[:2], floor.poses["r1"][:2]) < 0.08
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


def test_an_exact_pose_that_freezes_brakes_its_car_and_is_no_slipped_load(pair):
    floor = Floor(pair, noise=0)
    floor.run(6)
    _, pose = floor.measure()["r1"]
    floor.run(2, lambda poses: poses | {"r1": (floor.time, pose)})
    assert floor.speeds[-1][0] == 0
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


@pytest.mark.parametrize("name", ["r2", "b1"])
def test_a_pose_that_never_comes_back_ends_the_job_with_the_reason(floor, name):
    floor.run(2)
    supervisor = floor.run(spoil=without(name))
    assert (supervisor.state, supervisor.done) == ("failed", False)
    assert supervisor.reason == f"{name}'s pose has stopped arriving"


def test_nothing_moves_until_every_pose_has_come(floor):
    assert floor.run(2, without("b2")).state == "waiting"
    assert not np.any(floor.speeds)


def test_a_robot_that_stays_far_from_where_it_can_be_is_never_believed(floor):
    floor.run(1)
    floor.shift("r1", 3, 0)
    assert floor.run().reason.startswith("r1's pose has jumped 3.0")


def test_an_object_taken_from_its_goal_at_the_last_moment_is_not_done(floor, pair):
    floor.run(pair.makespan + 0.2)
    floor.shift("b1", 0.5, 0)
    assert not floor.run(1.5).done
    assert floor.run(400).done
    assert floor.misses() < 0.02


def test_objects_that_are_not_watched_leave_the_job_unconfirmed(pair):
    supervisor = Floor(pair, objects=["b1"]).run(spoil=without("b2"))
    assert (supervisor.state, supervisor.reason) == ("unconfirmed", "not seen: b2")
    assert (supervisor.over, supervisor.done) == (True, False)


def test_a_stall_is_waited_out(floor):
    floor.run(2)
    floor.dead = {"r1"}
    floor.run(10)
    floor.dead = set()
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


def test_a_dead_robot_leaves_its_work_to_the_others(floor):
    floor.dead = {"r2"}
    supervisor = floor.run(400)
    assert (supervisor.state, supervisor.lost) == ("done", ["r2"])
    assert supervisor.replans[0].cause == "r2 does not move"
    assert floor.misses() < 0.02


def test_a_dead_team_stops_with_the_reason(floor):
    floor.dead = {"r1", "r2"}
    supervisor = floor.run()
    assert (supervisor.state, floor.speeds[-1]) == ("failed", [0, 0])
    assert "no robot is left" in supervisor.reason


@pytest.mark.parametrize(
    "settings", [{"objects": ["b9"]}, {"noise": -1}, {"max_age": 0}, {"max_speed": 0}], ids=str
)
def test_bad_settings_are_named(pair, settings):
    with pytest.raises(mp.InputError, match=next(iter(settings))):
        mp.Supervisor(pair, **settings)


def test_a_pose_without_its_time_is_refused(pair):
    with pytest.raises(mp.InputError, match=r"r1 needs \(time"):
        mp.Supervisor(pair).step({"r1": (1, 2, 0)}, 0.0)
