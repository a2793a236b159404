"""Load or compile the kernels before a clock starts, so that planning times are planning alone."""

from __future__ import annotations

import functools
import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from planner_np.base.caches import can_keep
from planner_np.base.collector import collector_paused
from planner_np.base.kernels import is_cached
from planner_np.geometry.curves import MAX_WORDS, Word, reeds_shepp_length
from planner_np.geometry.poses import make_pose
from planner_np.model.parts import Object, Robot, Workspace
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.motion.cost_to_go import measure_ways
from planner_np.motion.paths import Push
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import Schedule
from planner_np.prioritized.steps import plan_steps
from planner_np.problem.library import Offer, build_library
from planner_np.push_graph.graph import Graph
from planner_np.push_graph.transfers import list_transfers
from planner_np.routing.estimates import guess_arrivals, guess_transfers
from planner_np.routing.heuristic import fill_lengths
from planner_np.routing.transfers import search_transfer
from planner_np.search.anytime.annealing import anneal
from planner_np.search.anytime.neighbourhoods import Neighbourhood
from planner_np.search.anytime.solution import Assignment, Solution
from planner_np.search.anytime.subproblem import Repair, Subproblem, collide, has_conflict
from planner_np.search.anytime.worker import RepairBudget, Worker
from planner_np.search.options import Options
from planner_np.seed.dispatch import Dispatcher, estimate_costs
from planner_np.seed.open_deliveries import (
    OpenDeliveries,
    add_crowding,
    add_regrets,
    mark_shutting_in,
)
from planner_np.seed.trial import TrialSchedule
from planner_np.timetable.blockers import mark_blockers, mark_cramped, mark_met
from planner_np.timetable.pushes import mark_possible
from planner_np.timetable.table import append_all, build_arrivals, redo, rewind

ANNEALING = "annealing"  # the part that only `anytime` needs


class KernelGroup(NamedTuple):
    name: str
    exercise: Callable[[], object]  # calls the entries as planning does
    entries: tuple[Callable[..., Any], ...]


@functools.cache
def warm_up(without: str | None = None) -> None:
    """Load all parts but the one named. With two cores, another process compiles the last one."""
    parts = [part for part in PARTS if part.name != without]
    missing = [part for part in parts if not all(map(is_cached, part.entries))]
    if missing:
        _say("Compiling the planner. This happens once, and takes about a minute.")
    shared = [part for part in missing if part is parts[-1]]  # about half of the work
    if len(shared) == len(missing) or _cores() == 1 or not can_keep("numba"):
        shared = []
    with _helper(shared) as wait, collector_paused():
        for part in parts:
            if part in missing:
                _say(f"  {missing.index(part) + 1}/{len(missing)} {part.name}")
            if part in shared:
                wait()
            part.exercise()


@contextmanager
def _helper(parts: list[KernelGroup]) -> Iterator[Callable[[], object]]:
    """Yield a way to wait for it. Whatever it fails to compile is compiled here."""
    if not parts:
        yield lambda: None
        return
    root = str(Path(__file__).parents[2])
    code = f"import gc, sys; gc.disable(); sys.path.insert(0, {root!r}); import {__name__} as w"
    code += "".join(f"; w.{part.exercise.__name__}()" for part in parts)
    quiet = subprocess.DEVNULL
    helper = subprocess.Popen([sys.executable, "-c", code], stdin=quiet, stdout=quiet, stderr=quiet)
    try:
        yield helper.wait
    finally:
        helper.kill()
        helper.wait()


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)  # only Linux has it
    return len(usable(0)) if usable else os.cpu_count() or 1


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _schedule() -> Schedule:
    post = ((0.0, 2.0), (0.1, 2.0), (0.1, 2.1))
    box = Object((1.5, 1.0, 0.0), (2.0, 1.0, 0.0))
    scene = Scene(Workspace(2.5, 2.5, "walls", (post,)), (Robot((0.5, 1.0, 0.0)),), (box,))
    return Schedule(build_world(scene), SearchSettings(), 1, families=1)


def _measure() -> None:
    pose = make_pose(0.0, 0.0, 0.0)
    reeds_shepp_length(pose, pose, 1.0, np.zeros(MAX_WORDS, Word))
    (schedule := _schedule()).world.ways(1 + 1j, 1 + 1j)
    with schedule.supposing(schedule.rests()):
        schedule.restore(schedule.save())


def _list_transfers() -> None:
    graph = Graph(schedule := _schedule())
    pushes, pose = graph.nudges(graph.starts[0]), schedule.world.object_pose(graph.starts[0])
    graph.short_transfers(0, 0, pose, graph.goals[0][:0])
    schedule.blockers(pushes, graph.starts)
    guess_transfers(
        graph.world.kinds[0],
        schedule.tools.search.lengths,
        pose,
        pushes[:, None].copy(),
        np.zeros(len(pushes)),
    )


def _dispatch() -> None:
    scene = _schedule().world.scene
    team = replace(scene, robots=(*scene.robots, Robot((1.0, 0.4, 0.0), "other")))
    trial = TrialSchedule(build_world(team), math.inf, math.inf)
    open_deliveries, nothing, seconds = (
        OpenDeliveries(trial.graph, True),
        np.zeros(0, np.int64),
        np.zeros(0),
    )
    open_deliveries.regrets(nothing, seconds, 0.0)
    open_deliveries.shuts_in(nothing)
    open_deliveries.crowding(nothing, seconds, 0.0)
    trial.schedule.met_by(trial.rests(), trial.rests())
    Dispatcher(trial, open_deliveries).ranking(nothing, nothing, seconds)
    trial.guess(trial.graph.nudges(trial.graph.starts[0])[:, None])


def _search_transfer() -> None:
    graph = Graph(schedule := _schedule())
    graph.search_transfer(
        0, 0, schedule.world.object_pose(graph.starts[0]), graph.goals[0], graph.starts, effort=0
    )


def _plan_steps() -> None:
    (schedule := _schedule()).extend(schedule.pushes, 0)


def _anneal() -> None:
    """On a plan without pushes, so that the other parts are not needed."""
    schedule, none = _schedule(), np.zeros(0, Assignment)
    library = build_library(schedule, [Offer(0, 0, np.zeros((1, 0), Push))])
    solution, robot = Solution.of(none, motion := schedule.motion()), np.arange(1)
    part = Subproblem(schedule.world, library, solution, Neighbourhood(robot, np.zeros(0, bool)))
    Worker(schedule, library, Options(), seed=1).repair(part, RepairBudget(0, math.inf))
    collide(schedule.world, Repair(none, motion[:1], 0.0), Repair(none, motion[-1:], 0.0))


PARTS = (
    KernelGroup(
        "curves and grids",
        _measure,
        (append_all, redo, rewind, fill_lengths, build_arrivals, measure_ways, reeds_shepp_length),
    ),
    KernelGroup(
        "transfers",
        _list_transfers,
        (list_transfers, guess_transfers, mark_blockers, mark_possible),
    ),
    KernelGroup(
        "dispatching",
        _dispatch,
        (
            add_regrets,
            add_crowding,
            mark_met,
            mark_shutting_in,
            estimate_costs,
            guess_arrivals,
            mark_cramped,
        ),
    ),
    KernelGroup("long transfers", _search_transfer, (search_transfer,)),
    KernelGroup("transits", _plan_steps, (plan_steps,)),
    KernelGroup(ANNEALING, _anneal, (anneal, has_conflict)),
)
