"""What the supervisor asks of a repair, and what it gets. Both pass between processes."""

from __future__ import annotations

import functools
import pickle
from typing import NamedTuple

from planner_np.execution.control.course import Course
from planner_np.execution.dimensions import USUAL_NOISE
from planner_np.model.frames import Floats
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene

OFF_DUTY = "it waits for a robot on duty"
SECOND_TIME = 10  # time limits that a second attempt may take: waiting is better than giving up


def allowed(time_limit: float, is_last: bool) -> float:
    return time_limit * (SECOND_TIME if is_last else 1)


class Floor(NamedTuple):
    """The bodies that are in the room, and what is asked of them. Their starts mean nothing."""

    scene: Scene
    fixed: dict[str, str]  # those that are planned around, each with the reason


@functools.lru_cache(maxsize=4)
def unpickled(floor: bytes) -> Floor:
    """The same object each time, so that what is worked out from a map is kept."""
    found: Floor = pickle.loads(floor)
    return found


class Request(NamedTuple):
    before: bytes  # the pickled floor that the course is for
    floor: bytes  # and the one that there now is
    course: Course
    progress: Floats
    committed: Floats  # the cut to which the robots may drive meanwhile
    measured: dict[str, Pose]  # the bodies that are not as the course has them
    deferred: dict[str, str]  # those that an earlier repair found no plan for, and why
    time: float  # by the team's clock
    time_limit: float | None
    candidates: int  # in its place
    is_last: bool = False  # whether to settle for a part of the job
    noise: float = USUAL_NOISE  # of the poses


class Repair(NamedTuple):
    course: Course  # from the request's `progress` on
    deferred: dict[str, str]
    is_needed: bool = True  # or else the old motion goes on
    plan: Plan | None = None  # of what is new; `None` if the team has nothing that it can do
    left: int = 0  # bodies that are not at their goals
    way: float = 0.0  # and the metres that they are from them, in all
