"""Who must pass each shared place first, so that a plan stays safe when robots run late.

Every motion is cut into short sweeps. Where the sweeps of two robots, or of their loads, come
too close, the robot that the plan sends later may not begin its sweep until the other has ended
its own. An object at rest needs no rule, since its pusher's sweeps cover the place before and
after. Every rule points back in the plan's time, so whichever robot is furthest behind in the
plan is always free to move, and nothing deadlocks.

An object's `after` is one more rule: its last push stops short until the others' have ended.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from planner_np.base.errors import require_type
from planner_np.execution.control.course import Course
from planner_np.execution.control.reference import runs_of
from planner_np.execution.control.sweeps import Sweeper
from planner_np.execution.dimensions import team_scale
from planner_np.execution.guards import require_valid
from planner_np.model.demands import predecessors
from planner_np.model.frames import Floats
from planner_np.model.plan import Plan
from planner_np.model.replay import NOBODY
from planner_np.model.scene import Scene
from planner_np.model.validation import require_name

# A robot may not pass `gate` until the other has reached `opens`, as the plan has it by `time`.
WAIT = np.dtype(
    [("robot", np.intp), ("gate", float), ("other", np.intp), ("opens", float), ("time", float)]
)
Waits = NDArray[np.void]
ROUNDING = 1e-9

# For a MuSHR, the metres before its end at which a push waits for those that it must end after.
WELL_SHORT = 0.1  # if the plan leaves the time
JUST_SHORT = 0.01


class Gates:
    """The passing order of a course, worked out as the robots come to it.

    Only motion that is both earlier in the plan and not yet done can hold a robot up. While the
    team is about on time there is little of that, however long the plan.
    """

    def __init__(self, scene: Scene, course: Course, free: Floats | None = None) -> None:
        """The robots are known to meet no gate before the cut `free`."""
        self.sweeper, self._course = Sweeper(scene, course), course
        self.demanded = np.array(list(_waits_for_predecessors(scene, course)), WAIT)
        self._waits, self._known = self.demanded, 0 * course.lengths if free is None else free

    def limits(self, progress: Floats, reach: Floats, batch: int | None = None) -> Floats:
        """Where each robot must stop, as far as is known. Progress may never fall.

        That is worked out beyond their `reach` for a `batch` of the robots, or else for all.
        """
        self._waits = self._waits[self._waits["opens"] > progress[self._waits["other"]]]
        since, lengths = np.maximum(self._known, progress), self._course.lengths
        ahead = np.where(since < lengths, (since - progress) / reach, np.inf)
        if ahead.min() < 1:
            due = ahead.argsort(kind="stable")[:batch]
            self._known = since.copy()
            self._known[due] = np.maximum(since, progress + 2 * reach)[due]
            self._waits = np.append(self._waits, self.waits(since, self._known, progress))
        limits = np.where(self._known < lengths, self._known, np.inf)
        np.minimum.at(limits, self._waits["robot"], self._waits["gate"])
        return limits

    def waits(self, since: Floats, until: Floats, done: Floats) -> Waits:
        """Of the motion between two cuts, for that after the cut which is `done`."""
        later = self.sweeper.between(since, until)
        by_then = self._course.cut_at(later["times"].max(initial=0.0))
        meetings = self.sweeper.meetings(
            self.sweeper.between(done, by_then, self.sweeper.boxes(later)), later
        )
        first, second = np.concatenate([later[:0].reshape(0, 2), *meetings]).T
        waits = np.zeros(len(first), WAIT)
        waits["robot"], waits["gate"] = second["robot"], second["span"][:, 0] + ROUNDING
        waits["other"], waits["opens"] = first["robot"], first["span"][:, 1] - ROUNDING
        waits["time"] = second["times"][:, 0]
        # Pushes that end together wait a hair ahead of time, which must hold nobody else up.
        for robot, gate, _, _, time in self.demanded.tolist():
            is_held = (waits["other"] == robot) & (waits["time"] < time) & (waits["opens"] > gate)
            waits["opens"][is_held] = gate - 2 * ROUNDING
        return waits[waits["opens"] > done[waits["other"]]]


class PassingOrder:
    """Keeps a plan safe when robots run late, by saying how far each may drive for now.

    Wherever two robots use the same ground, the one that the plan sends later waits for the other.

    Args:
        plan: A valid plan.

    Example:
        >>> order = mp.PassingOrder(plan)
        >>> order.limit("r1", {"r1": 0.0, "r2": 0.0})  # their ways never meet
        inf
    """

    def __init__(self, plan: Plan) -> None:
        require_valid(plan)
        course = Course.of(plan)
        gates, nothing = Gates(plan.scene, course), np.zeros(len(course.robots))
        self._waits = {}
        for number, name in enumerate(course.robots):
            whole = course.lengths * (np.arange(len(nothing)) == number)
            demanded = gates.demanded[gates.demanded["robot"] == number]
            self._waits[name] = np.append(gates.waits(nothing, whole, nothing), demanded)

    def limit(self, robot: str, progress: Mapping[str, float]) -> float:
        """The metres along its path at which a robot must stop, to give to `Tracker.step`.

        Args:
            robot: Its name.
            progress: Each robot's `Tracker.progress`, by name. Old reports are safe: they only make
                the robot wait longer.
        """
        require_name("robot", robot, self._waits)
        require_type("progress", progress, Mapping, "a dict from each robot's name to metres")
        waits, done = self._waits[robot], np.array([progress.get(n, 0.0) for n in self._waits])
        return float(waits["gate"][waits["opens"] > done[waits["other"]]].min(initial=np.inf))


def _waits_for_predecessors(scene: Scene, course: Course) -> Iterator[tuple[float, ...]]:
    legs, scale = course.legs, team_scale(scene)
    runs = runs_of(legs, legs["robot"], legs["load"])
    lasts = (
        {  # each object's last push, as its first leg and its last
            int(legs["load"][first]): (legs[first], legs[stop - 1])
            for first, stop in sorted(pairwise(runs), key=lambda run: legs["t"][run[0]])
            if legs["load"][first] != NOBODY
        }
        if any(item.after for item in scene.objects)
        else {}
    )
    for item, others in enumerate(predecessors(scene)):
        for other in (other for other in others if other in lasts and item in lasts):
            (first, last), (_, earlier) = lasts[item], lasts[other]
            robot, time = last["robot"], earlier["t"] + earlier["duration"]
            # A push that a repair has left to end first cannot wait without a deadlock.
            if robot != earlier["robot"] and time < last["t"] + last["duration"] + 1e-6:
                short = last["end"] - course.cut_at(time)[robot]
                short = min(max(short, JUST_SHORT * scale), WELL_SHORT * scale)
                gate = max(last["end"] - short, first["start"])
                yield robot, gate + ROUNDING, earlier["robot"], earlier["end"] - ROUNDING, time
