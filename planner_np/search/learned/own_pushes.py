"""Verify a user's own sequences of pushes."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.model.plan import Plan
from planner_np.model.push_tables import PUSHES, SLOTS
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push
from planner_np.motion.schedule import Schedule
from planner_np.motion.world import build_world
from planner_np.rules.bound import lower_bound
from planner_np.rules.check import check_plan


class Offered(NamedTuple):
    """A scene, and the pushes that the actions number."""

    scene: Scene
    tight: bool  # as in its seed plan
    pushes: NDArray[Push]  # (p,)
    is_last: NDArray[np.bool_]  # (p,) of its transfer


def makespans_of_pushes(
    offered: Offered, search: SearchSettings, sequences: NDArray[np.int32]
) -> list[float]:
    """For (count, steps) actions, with -1 after each end; `inf` for the infeasible."""
    played = _played(offered, search, sequences)
    return [math.inf if fault else schedule.makespan for schedule, fault in played]


def plans_of_pushes(
    offered: Offered, search: SearchSettings, sequences: NDArray[np.int32]
) -> list[Plan]:
    """Likewise a checked plan, or the reason that there is none."""
    plans, bound, started = [], lower_bound(offered.scene), time.perf_counter()
    for schedule, fault in _played(offered, search, sequences):
        seconds = time.perf_counter() - started
        plan = Plan(offered.scene, "learned", True, schedule.moves(), schedule.sequence())
        if fault:
            plan = replace(plan, solved=False, moves={}, reason=fault[0], at_fault=fault[1])
        elif breach := check_plan(plan):
            reason = f"the plan that was found fails the check: {breach}"
            plan = replace(plan, solved=False, moves={}, reason=reason)
        counts = {"evaluations": 1, "infeasible": int(not plan.solved), "verify_seconds": seconds}
        now, stats = time.perf_counter(), plan.stats | counts
        plans.append(replace(plan, stats=stats, planning_seconds=now - started, lower_bound=bound))
        started = now
    return plans


def _played(
    offered: Offered, search: SearchSettings, sequences: NDArray[np.int32]
) -> Iterator[tuple[Schedule, tuple[str, tuple[str, ...]] | None]]:
    """The schedule of each, and any fault, with the objects to blame."""
    scene, firsts = offered.scene, offered.pushes[::SLOTS]
    schedule = Schedule(build_world(scene, offered.tight), search, sequences.shape[1])
    due = set(firsts["object"][firsts["count"] > 0].tolist())
    for sequence in sequences:
        robots, numbers = np.divmod(sequence[sequence >= 0], PUSHES)
        pushes, fault = offered.pushes[numbers], None
        schedule.truncate(0)
        if not schedule.extend(pushes, robots):
            step = schedule.length
            item, robot = (
                scene.objects[pushes["object"][step]].name,
                scene.robots[robots[step]].name,
            )
            cause = "an object is in its way" if schedule.is_obstructed else "no way was found"
            fault = f"step {step + 1} of {len(pushes)}, {item} by {robot}: {cause}", (item,)
        elif left := sorted(due - set(pushes["object"][offered.is_last[numbers]].tolist())):
            names = tuple(scene.objects[item].name for item in left)
            fault = f"{', '.join(names)}: not delivered when the actions end", names
        yield schedule, fault
