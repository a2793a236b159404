import math
from dataclasses import replace

import pytest

from planner_np.model.frames import arc, compose
from planner_np.model.parts import Object, Robot, RobotModel, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene

TURN, PUSH_TURN = 1 / 1.02, 1 / 1.43
MUSHR, ROOM = RobotModel(), Workspace(6, 6)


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
