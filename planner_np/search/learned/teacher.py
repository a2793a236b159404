"""Demonstrations: plans by `anytime`, confined to the pushes that a policy is offered."""

from __future__ import annotations

import cmath
import functools
import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from planner_np.base.errors import InputError
from planner_np.geometry.poses import Pose
from planner_np.model.plan import Plan
from planner_np.model.push_tables import BLOCKS, OBJECTS, PUSHES, SLOTS, PushTables
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push
from planner_np.motion.segments import NOBODY, final_pose
from planner_np.problem.formulation import Problem
from planner_np.problem.library import Offer
from planner_np.search.anytime.search import Search
from planner_np.search.learned.construction import Builder
from planner_np.search.learned.windows import Window
from planner_np.search.method import Method
from planner_np.search.options import Options
from planner_np.search.solve import solve
from planner_np.search.solver import Solver
from planner_np.search.warming import warm_up

ALIKE = 1e-6  # metres, and radians, within which a plan's push is one on offer

Made = np.dtype([("robot", int), ("push", int), ("contact", float), ("release", float)])


@dataclass(frozen=True)
class _Teacher(Method):
    def construct(self, solver: Solver) -> None:
        problem = solver.problem
        builder, stay = Builder(problem, self.options.search), np.zeros((1, 0), Push)
        [window] = builder.windows
        offered = {offer.item: offer for offer in builder.offers(window)}
        offers = [offered.get(i, Offer(i, NOBODY, stay)) for i in range(len(problem.scene.objects))]
        if builder.follow_the_seed(window):
            search = Search(builder.schedule, {}, self.options, 1, solver.deadline, offers)
            solver.add(search)
            deque(search.rounds(), maxlen=0)
        else:
            super().construct(solver)  # to have a reason


def demonstrate(problem: Problem, search: SearchSettings, candidates: int | None = None) -> Plan:
    """For a job of one window. A fallback would bring other pushes, so there is none."""
    warm_up()
    return solve(problem, _Teacher(Options(candidates=candidates, fallback=False, search=search)))


def scene_of(builder: Builder, window: Window) -> Scene:
    """One window as a job of its own, in which all other objects are where they should be."""
    schedule, plan, world = builder.schedule, builder.seed_plan, builder.schedule.world
    scene, pushes = world.scene, plan.pushes[slice(*window)]
    rests = schedule.rests()
    ends = rests.copy()
    ends[pushes["object"]] = schedule.rests_after(pushes)
    objects = [
        replace(item, start=_plain(start), goal=_plain(goal), group=None)
        for item, start, goal in zip(
            scene.objects, map(world.object_pose, rests), map(world.object_pose, ends), strict=False
        )
    ]
    robots = [
        replace(robot, start=_plain(final_pose(rest)))
        for robot, rest in zip(scene.robots, rests[len(objects) :], strict=True)
    ]
    return replace(scene, robots=tuple(robots), objects=tuple(objects))


def _plain(pose: Pose) -> tuple[float, float, float]:
    return float(pose.position.real), float(pose.position.imag), cmath.phase(pose.heading)


def actions_of(
    plan: Plan, offered: NDArray[Push], tables: PushTables, obstructs: NDArray[np.uint8]
) -> NDArray[np.int32]:
    """The plan's pushes as actions. Of those that may go next, the first free robot's does."""
    made = np.concatenate([np.zeros(0, Made), *_transfers(plan, offered, tables)])
    queues = [np.sort(made[made["robot"] == r], order="contact") for r in np.unique(made["robot"])]

    @functools.cache
    def rest(done: tuple[int, ...]) -> list[int] | None:
        """After each queue's first so many. A push that goes too soon may block another."""
        latest, free = np.full(OBJECTS, -1), {}
        for number, (queue, count) in enumerate(zip(queues, done, strict=True)):
            pushes = queue["push"][:count]
            np.maximum.at(latest, pushes // SLOTS, pushes)  # a transfer's pushes are consecutive
            if count < len(queue):
                free[number] = queue["release"][:count].max(initial=0.0)
        lying = np.where(latest < 0, PUSHES + np.arange(OBJECTS), latest)
        for number in sorted(free, key=free.__getitem__):
            robot, push = queues[number][done[number]].tolist()[:2]
            is_clear = (obstructs[lying, push] < BLOCKS).all()
            after = tuple(count + (other == number) for other, count in enumerate(done))
            if is_clear and tables.source[push] in lying and (later := rest(after)) is not None:
                return [robot * PUSHES + push, *later]
        return None if free else []

    if (actions := rest((0,) * len(queues))) is None:
        raise InputError("the plan's pushes make way for each other, so none can come first")
    return np.array(actions, np.int32)


def _transfers(
    plan: Plan, offered: NDArray[Push], tables: PushTables
) -> Iterator[NDArray[np.void]]:
    """Each object's pushes, known among those on offer by how far they go and turn."""
    lengths, left = offered["lengths"], tables.left
    sizes = np.column_stack([lengths.sum(axis=1), (lengths * offered["curvatures"]).sum(axis=1)])
    found: dict[str, list[tuple[float, ...]]] = {}
    for robot, pusher in enumerate(plan.scene.robots):
        for name, run in itertools.groupby(plan.moves[pusher.name], lambda move: move.pushes):
            moves = list(run)
            size = np.sum([(move.length, move.length * move.curvature) for move in moves], axis=0)
            if name is not None:
                found.setdefault(name, []).append((moves[0].t, moves[-1].end, robot, *size))
    for item, each in enumerate(plan.scene.objects):
        rows = np.reshape(sorted(found.get(each.name, [])), (-1, 5))
        firsts = np.flatnonzero((offered["object"] == item) & (tables.source >= PUSHES))
        for first in firsts[left[firsts] == len(rows)]:
            if np.allclose(sizes[first : first + len(rows)], rows[:, 3:], rtol=0, atol=ALIKE):
                made = np.zeros(len(rows), Made)
                made["contact"], made["release"], made["robot"] = rows[:, :3].T
                made["push"] = first + np.arange(len(rows))
                yield made
                break
        else:
            if len(firsts) or len(rows):
                raise InputError(f"the plan takes {each.name} a way that is not on offer")
