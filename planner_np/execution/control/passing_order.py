"""Who must pass each shared place first, so that a plan stays safe when robots run late.

Every motion is cut into short sweeps. Where the sweeps of two robots, or of their loads, come
too close, the robot that the plan sends later may not begin its sweep until the other has ended
its own. An object at rest needs no rule, since its pusher's sweeps cover the place before and
after. Every rule points back in the plan's time, so whichever robot is furthest behind in the
plan is always free to move, and nothing deadlocks.

An object's `after` is one more rule: its last push stops short until the others' have ended.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.base.errors import require_type
from planner_np.execution.control.reference import ReferencePath, planned_pushes, reference_paths
from planner_np.execution.dimensions import team_scale, wheelbase_of
from planner_np.execution.guards import require_valid
from planner_np.model.frames import Floats, place
from planner_np.model.plan import Plan
from planner_np.model.replay import Replay
from planner_np.model.validation import require_name

Sweeps = NDArray[np.void]

SWEEP = np.dtype([("robot", np.intp), ("body", np.intp), ("start", float), ("end", float)])
SWEEP_LENGTH = 0.5  # wheelbases
SWEEP_TURN = 0.4  # radians; a corner then bulges out of its sweep by 0.5% of its radius
HALVINGS = 5  # for sweeps that nearly coincide in time; the last is 5 mm long for a MuSHR
CLEARANCE_SHARE = 0.8  # short of the whole, so that a pass at exactly the clearance is free
ROUNDING = 1e-9

# For a MuSHR, the metres before its end at which a push waits for those that it must end after.
WELL_SHORT = 0.1  # if the plan leaves the time
JUST_SHORT = 0.01


class Wait(NamedTuple):
    """A robot may not pass `gate` until another has reached `opens`, as planned for `time`."""

    robot: int
    gate: float
    other: int
    opens: float
    time: float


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
        robots = plan.scene.robots
        paths = list(reference_paths(plan).values())
        first, second = np.concatenate(list(_Sweeper(plan).meetings())).T
        waits = list(_waits_for_predecessors(plan, paths))
        self._gates: dict[str, list[tuple[str, list[float], list[float]]]] = {
            robot.name: [] for robot in robots
        }
        for ahead, behind in permutations(range(len(robots)), 2):
            theirs = (first["robot"] == ahead) & (second["robot"] == behind)
            starts = second["start"][theirs]
            gates, opens = paths[behind].due(starts), paths[ahead].due(first["end"][theirs])
            # Pushes that end together wait a hair ahead of time, which must hold nobody else up.
            for wait in (each for each in waits if each.robot == ahead):
                opens[(starts < wait.time) & (opens > wait.gate)] = wait.gate
            own = [each for each in waits if (each.other, each.robot) == (ahead, behind)]
            gates = np.append(gates, [wait.gate for wait in own]) + ROUNDING
            opens = np.append(opens, [wait.opens for wait in own]) - ROUNDING
            in_turn = gates.argsort()
            self._gates[robots[behind].name].append(
                (
                    robots[ahead].name,
                    np.maximum.accumulate(opens[in_turn]).tolist(),
                    [*gates[in_turn].tolist(), math.inf],
                )
            )

    def limit(self, robot: str, progress: Mapping[str, float]) -> float:
        """The metres along its path at which a robot must stop, to give to `Tracker.step`.

        Args:
            robot: Its name.
            progress: Each robot's `Tracker.progress`, by name. Old reports are safe: they only make
                the robot wait longer.
        """
        require_name("robot", robot, self._gates)
        require_type("progress", progress, Mapping, "a dict from each robot's name to metres")
        closed = (
            gates[bisect_right(opens, progress.get(other, 0.0))]
            for other, opens, gates in self._gates[robot]
        )
        return min(closed, default=math.inf)


def _waits_for_predecessors(plan: Plan, paths: list[ReferencePath]) -> Iterator[Wait]:
    scene, scale = plan.scene, team_scale(plan.scene)
    numbers = {robot.name: number for number, robot in enumerate(scene.robots)}
    last = {push.item: push for push in planned_pushes(plan)}
    for item in scene.objects:
        for name in item.after or ():
            push, earlier = last.get(item.name), last.get(name)
            if push and earlier and push.robot != earlier.robot:
                robot, time = numbers[push.robot], earlier.moves[-1].end
                short = push.end - float(paths[robot].due(time))
                short = min(max(short, JUST_SHORT * scale), WELL_SHORT * scale)
                gate = max(push.end - short, push.start)
                yield Wait(robot, gate, numbers[earlier.robot], earlier.end, time)


class _Sweeper:
    """Finds the sweeps that share a place."""

    def __init__(self, plan: Plan) -> None:
        scene = plan.scene
        self._replay = Replay(plan)
        self._lengths = [SWEEP_LENGTH * wheelbase_of(model) for model in scene.models]
        self._margin = CLEARANCE_SHARE * scene.clearance
        outlines = [model.outline for model in scene.models]
        outlines += [item.outline for item in scene.objects]
        corners = max(map(len, outlines))
        self._outlines: Floats = np.array([np.resize(each, (corners, 2)) for each in outlines])

    def meetings(self) -> Iterator[Sweeps]:
        """(pairs, 2) of sweeps that come too close, the first ending before the second starts."""
        sweeps = self._cut()
        shapes = self._shapes(sweeps)
        boxes = shapely.box(*(shapely.bounds(shapes) + self._margin * np.array([-1, -1, 1, 1])).T)
        index = shapely.STRtree(shapes).query(boxes).T
        index = index[sweeps["robot"][index[:, 0]] < sweeps["robot"][index[:, 1]]]
        pairs = sweeps[index[shapely.dwithin(*shapes[index].T, self._margin)]]
        # A long sweep would hold up a robot that follows closely and on time, so refine those.
        for _ in range(HALVINGS):
            pairs, gap = _in_order(pairs)
            tight = gap < (pairs["end"] - pairs["start"]).sum(axis=1)
            yield pairs[~tight]
            pairs = _quartered(pairs[tight])
            pairs = pairs[shapely.dwithin(*self._shapes(pairs).T, self._margin)]
        # What still overlaps in time is, to within millimetres, the plan itself.
        pairs, gap = _in_order(pairs)
        yield pairs[gap >= 0]

    def _cut(self) -> Sweeps:
        legs, rows = self._replay.legs, []
        angles = abs(legs.turn + legs.curvature * legs.length)
        for leg in np.flatnonzero((legs.length != 0) | (legs.turn != 0)):
            body = legs.body[leg]
            robot = body if body < self._replay.robots else legs.partner[leg]
            shares = abs(legs.length[leg]) / self._lengths[robot], angles[leg] / SWEEP_TURN
            count = math.ceil(max(shares))
            times = legs.t[leg] + np.linspace(0, legs.duration[leg], count + 1)
            rows += [(robot, body, times[i], times[i + 1]) for i in range(count)]
        return np.array(rows, SWEEP)

    def _shapes(self, sweeps: Sweeps) -> NDArray[np.object_]:
        """The ground that each sweep covers."""
        distinct, index = np.unique(sweeps.ravel(), return_inverse=True)
        times = np.linspace(distinct["start"], distinct["end"], 3, axis=1)
        bodies = distinct["body"][:, None]
        corners = place(self._outlines[bodies], self._replay.poses(bodies, times))
        points = corners.reshape(len(distinct), 3 * self._outlines.shape[1], 2)
        return shapely.convex_hull(shapely.linestrings(points))[index].reshape(sweeps.shape)


def _in_order(pairs: Sweeps) -> tuple[Sweeps, Floats]:
    """Each pair with its earlier sweep first, and the time between the two."""
    pairs = np.take_along_axis(pairs, pairs["start"].argsort(axis=1), axis=1)
    return pairs, pairs["start"][:, 1] - pairs["end"][:, 0]


def _quartered(pairs: Sweeps) -> Sweeps:
    """Each half of one sweep with each half of the other."""
    early, late = pairs.copy(), pairs.copy()
    early["end"] = late["start"] = (pairs["start"] + pairs["end"]) / 2
    halves = early, late
    return np.concatenate([np.column_stack([a[:, 0], b[:, 1]]) for a in halves for b in halves])
