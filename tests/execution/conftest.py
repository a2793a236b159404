import math
from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.execution.control.reference import advance, beyond, offset
from planner_np.execution.floorplan import starts_of
from planner_np.execution.supervision import recovery
from planner_np.model.frames import arc, compose
from planner_np.model.parts import Object, Robot, RobotModel, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene

TURN, PUSH_TURN = 1 / 1.02, 1 / 1.43
MUSHR, ROOM = RobotModel(), Workspace(6, 6)
HELD = 0.435  # metres from a MuSHR's axle to the centre of a square on its bumper


def write_plan(scripts, model=MUSHR, workspace=ROOM, shape=None, ahead=0.075):
    """A plan from each robot's start and steps, with objects put where the pushes need them.

    A step is seconds to wait, `(length, curvature)`, or `(length, curvature, object)`.
    """
    moves, starts, goals = {}, {}, {}
    for robot, (pose, steps) in scripts.items():
        time, last, moves[robot] = 0.0, 0.0, ()
        for step in steps:
            if not isinstance(step, tuple):
                time += step
                continue
            length, curvature, load = (*step, None)[:3]
            time += model.reversal_pause * (length * last < 0)
            duration = abs(length) / (model.push_speed if load else model.transit_speed)
            moves[robot] += (Move(time, duration, length, curvature, load),)
            before, pose = pose, compose(pose, arc(curvature, length))
            if load:
                held = (model.front + ahead, 0, 0)
                starts.setdefault(load, tuple(compose(before, held).tolist()))
                goals[load] = tuple(compose(pose, held).tolist())
            time, last = time + duration, length
    robots = tuple(Robot(start, name) for name, (start, _) in scripts.items())
    objects = tuple(Object(starts[name], goals[name], name, **(shape or {})) for name in starts)
    return Plan(Scene(workspace, robots, objects, model), "written", True, moves)


class Floor:
    """A supervisor around ideal cars. A square goes with the bumper that meets it."""

    period = 0.05

    def __init__(self, plan, **settings):
        self.supervisor = mp.Supervisor(plan, time_limit=None, **settings)
        self.goals = {item.name: item.goal for item in plan.scene.objects}
        self.poses, self.time = starts_of(plan.scene), 0.0
        self.rng, self.speeds = np.random.default_rng(0), []
        self.dead, self.glued = set(), set()

    def measure(self):
        noise = self.rng.normal(0, (0.001, 0.001, 0.004), (len(self.poses), 3))
        noisy = np.array(list(self.poses.values())) + noise
        return {name: (self.time, pose) for name, pose in zip(self.poses, noisy, strict=True)}

    def run(self, seconds=120, spoil=lambda poses: poses):
        for _ in range(round(seconds / self.period)):
            if self.supervisor.over:
                break
            commands = self.supervisor.step(spoil(self.measure()), self.time)
            self.speeds.append([command.speed for command in commands.values()])
            self.time += self.period
            for robot, (speed, steering) in commands.items():
                if speed and robot not in self.dead:
                    self.move(robot, speed, steering)
        return self.supervisor

    def move(self, robot, speed, steering):
        before = self.poses[robot]
        moved = {robot: advance(before, math.tan(steering) / 0.29, speed * self.period)}
        for name in self.goals:
            ahead, left, _ = offset(moved[robot], self.poses[name])
            if 0.3 < ahead < HELD and abs(left) < 0.2:
                moved[name] = beyond(moved[robot], (HELD, offset(before, self.poses[name])[1], 0))
        if not self.glued & moved.keys():
            self.poses |= moved

    def shift(self, name, dx, dy):
        x, y, yaw = self.poses[name]
        self.poses[name] = x + dx, y + dy, yaw

    def hiding(self, name):
        """Spoils poses as motion capture does, from now on, when it has lost a body."""
        _, last = self.measure()[name]
        return lambda poses: poses | {name: (self.time, last)}

    def misses(self, *names):
        return max(math.dist(self.poses[n][:2], self.goals[n][:2]) for n in names or self.goals)


@pytest.fixture(autouse=True)
def quick_replans(monkeypatch):
    """More candidates would only make the new plans shorter."""
    monkeypatch.setattr(recovery, "CANDIDATES", 30)


@pytest.fixture(scope="session")
def on_floor():
    return Floor


@pytest.fixture(scope="session")
def written():
    return write_plan


@pytest.fixture(scope="session")
def delivery():
    """Two reversals, a wait, and an S-shaped push, all at the full turning radius."""
    transit = [(0.5, TURN), (-0.4, -TURN), (0.5, TURN), 2.0, (0.1, 0)]
    push = [(0.8, -PUSH_TURN, "b1"), (0.8, PUSH_TURN, "b1"), (-0.2, 0)]
    return write_plan({"r1": ((1, 1, 0), transit + push)})


@pytest.fixture(scope="session")
def crossing():
    """r2 pushes across r1's path just behind it."""
    first = (1, 2, 0), [(0.2, 0), (1.6, 0, "b1")]
    second = (2, 0.9, math.pi / 2), [5.2, (0.2, 0), (1.4, 0, "b2")]
    return write_plan({"r1": first, "r2": second})


@pytest.fixture(scope="session")
def too_fast(delivery):
    first, *rest = delivery.moves["r1"]
    return replace(delivery, moves={"r1": (replace(first, duration=1.0), *rest)})
