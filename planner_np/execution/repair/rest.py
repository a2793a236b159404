"""Plan the rest of a job from its measured state, beginning with what is left of the old plan."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import shapely

from planner_np.base.errors import InputError
from planner_np.execution.control.course import REVERSED
from planner_np.execution.dimensions import USUAL_NOISE
from planner_np.execution.floorplan import bodies_of, outlines_of
from planner_np.execution.repair.docking import as_state
from planner_np.execution.repair.measured import Measured
from planner_np.execution.repair.remainder import Remainder
from planner_np.model.layout import cores, covered
from planner_np.model.parts import ANYWHERE
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.state import State, amended
from planner_np.problem.formulation import formulate
from planner_np.search.methods import Anytime
from planner_np.search.options import MAX_TIME_LIMIT, Options
from planner_np.search.solve import solve
from planner_np.search.solver import Solver

LEAST_SECONDS = 0.01
MOST_NAMED = 3  # bodies that may be in the way

# Shares of the time that is left.
SETTLED_SHARE = 0.6  # with the old plan's places in regions and groups, if it has chosen any
RESERVE = 0.15  # by which the planner may overrun its own limit


class Effort(NamedTuple):
    """The times are readings of `time.perf_counter`."""

    options: Options
    deadline: float = math.inf
    content: float = math.inf  # after which any plan will do,
    too_long: float = math.inf  # unless the first has this makespan or more
    noise: float = USUAL_NOISE  # of the poses by which the plan will be driven

    def within(self, share: float) -> Options:
        if self.deadline == math.inf:
            return self.options
        seconds = share * (1 - RESERVE) * (self.deadline - time.perf_counter())
        return replace(self.options, time_limit=min(max(seconds, LEAST_SECONDS), MAX_TIME_LIMIT))


@dataclass(frozen=True)
class _Prompt(Anytime):
    """It stops improving once it is time to be `content`, unless the first plan is too long."""

    content: float
    too_long: float

    def improve(self, solver: Solver) -> Iterator[None]:
        if solver.verifier.makespan < self.too_long:
            solver.deadline = min(solver.deadline, self.content)
        yield from super().improve(solver)


def plan_rest(scene: Scene, state: Measured, lost: Collection[str], effort: Effort) -> Plan:
    """For the state's `scene_around` the lost bodies."""
    began, rest = time.perf_counter(), Remainder(state.plan, scene)
    start = as_state(scene, state.reversed)
    for objects in dict.fromkeys([rest.settled_goals(), scene.objects]):
        is_open = objects == scene.objects
        method = _Prompt(
            effort.within(1.0 if is_open else SETTLED_SHARE), effort.content, effort.too_long
        )
        wanted = method.formulation(scene)._replace(old=rest.tasks)
        plan = solve(formulate(amended(start, State, objects=objects), wanted), method)
        if plan.solved:
            break
    return replace(
        plan,
        scene=scene,
        planning_seconds=time.perf_counter() - began,
        stats=plan.stats | ({REVERSED: state.reversed} if state.reversed else {}),
        lower_bound=plan.lower_bound if is_open else None,
        reason=plan.reason and plan.reason + _hindrances(plan, state, lost),
    )


def _hindrances(plan: Plan, state: Measured, lost: Collection[str]) -> str:
    """What the planner takes for part of the room, or of a robot."""
    words = [f"{' and '.join(lost)} may be in the way"] if 0 < len(lost) <= MOST_NAMED else []
    words += (
        f"{name} has reversed {metres:.2f} m since its last push"
        for name, metres in state.reversed.items()
        if metres and name in plan.at_fault
    )
    return "".join(f" ({each})" for each in words)


def scene_around(state: Measured, lost: Collection[str]) -> Scene | Plan:
    """The scene with the `lost` bodies as obstacles, or an unsolved plan if they leave none."""
    if all(robot.name in lost for robot in state.job.robots):
        raise InputError("no robot is left to plan for")
    try:
        scene = state.scene(lost)
    except InputError as error:
        raise InputError(f"the bodies cannot lie as they are measured: {error}") from None
    if causes := _ruled_out(scene, state, lost):
        reason = "; ".join(f"{name}: {cause}" for name, cause in causes.items())
        return Plan(scene, "anytime", False, reason=reason, at_fault=tuple(causes))
    if not (outlines := state.obstacles(lost)):
        return scene
    room = replace(
        scene.workspace,
        obstacles=(*scene.workspace.obstacles, *(each.tolist() for each in outlines)),
    )
    try:
        return replace(scene, workspace=room)
    except InputError as error:  # as when a car stands in a region that was only just large enough
        return Plan(scene, "anytime", False, reason=f"with {', '.join(lost)} in the way, {error}")


def _ruled_out(scene: Scene, state: Measured, lost: Collection[str]) -> dict[str, str]:
    """The bodies that the loss of others keeps from their goals, each with the cause."""
    outlines, causes = outlines_of(scene), {}
    for name in lost:
        for corners, body in product(state.obstacles([name]), bodies_of(scene).values()):
            goal = covered(outlines[body.name], body.target)
            if shapely.intersects(*cores([shapely.polygons(corners), goal])):
                causes[body.name] = f"{name} stands on its goal"
    pending = state.pending
    for item in scene.objects:
        is_unserved = item.pushers and set(item.pushers) <= set(scene.absent)
        if is_unserved and item.name in pending and item.goal != ANYWHERE:
            gone = " and ".join(item.pushers or ())
            causes[item.name] = f"only {gone} may push it, and the team has lost {gone}"
    return causes
