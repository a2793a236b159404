"""The rest of an old plan, as the first candidate for a new one."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from planner_np.execution.control.reference import PlannedPush, planned_pushes
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import starts_of
from planner_np.execution.replanning.progress import progress_estimate
from planner_np.execution.replanning.refitting import refitted
from planner_np.model.demands import is_in_order
from planner_np.model.goals import arrivals
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.motion.paths import Push
from planner_np.motion.world import USUAL, build_world
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.graph import Edges, Key
from planner_np.seed import SeedPlan
from planner_np.seed.homing import send_home
from planner_np.seed.trial import TrialSchedule

TRIES = 6  # transfers for each object that has to be planned anew
TOUCHING = 1e-6  # metres between an axle and where it stands to push

Kept = list[tuple[PlannedPush, NDArray[Push]]]  # each old push, and the one that takes its place


def remainder(scene: Scene, old: Plan, deadline: float) -> tuple[SeedPlan | None, dict[Key, Edges]]:
    """A seed plan, unless too little of the old one fits; and the transfers found on the way.

    Each push keeps its robot and its turn if it can. An object whose pushes no longer work, or
    that has been moved off its goal, gets new ones.
    """
    best, known = None, {}
    with suppress(TimeoutError):
        trial = TrialSchedule(build_world(scene), math.inf, deadline)
        schedule, known, kept = trial.schedule, trial.graph.known, _kept(trial, old)
        # The old priorities give the old plan again. Time's order copes better with a late robot.
        for order in (_by_priority(kept, old), kept) if kept else ():
            for at_once in (True, False):
                schedule.truncate(0)
                is_whole = _repeat(trial, order, at_once)
                if _finish(trial) and (not best or schedule.makespan < best.makespan):
                    best = _seed_plan(trial)
                if is_whole:
                    break
    return best, known


def _kept(trial: TrialSchedule, old: Plan) -> Kept:
    """In order of time."""
    scene = trial.schedule.world.scene
    pushes, starts = planned_pushes(old), starts_of(old.scene)
    kept: Kept = []
    for number, item in enumerate(scene.objects):
        if item.name not in starts:  # the old plan had it as an obstacle
            continue
        if item.target is None or not trial.graph.is_delivered(number):
            own = [planned for planned in pushes if planned.item == item.name]
            place = progress_estimate(own, starts[item.name], item.start, team_scale(scene))
            if place.pushes and (bent := refitted(trial.graph, number, place)) is not None:
                kept += zip(place.pushes, bent[:, None], strict=True)
    return sorted(kept, key=lambda entry: entry[0].moves[0].t)


def _by_priority(kept: Kept, old: Plan) -> Kept:
    """By the old plan's `sequence`, in which one robot's pushes of one object may count once."""
    queues: dict[str, list[PlannedPush]] = {}
    for planned in planned_pushes(old):
        queues.setdefault(planned.robot, []).append(planned)
    ranks: dict[PlannedPush, int] = {}
    left = Counter(old.sequence)
    for item, robot in old.sequence:
        queue = queues.get(robot, [])
        left[item, robot] -= 1
        while queue and queue[0].item == item:
            ranks[queue.pop(0)] = len(ranks)
            if sum(planned.item == item for planned in queue) <= left[item, robot]:
                break
    return sorted(kept, key=lambda entry: ranks.get(entry[0], math.inf))


def _repeat(trial: TrialSchedule, order: Kept, at_once: bool) -> bool:
    """Carry out the pushes, first those that are under way, and say whether all of them work.

    One that fails ends those of its object, which is then delivered `at_once` or left for later.
    """
    schedule = trial.schedule
    team = schedule.world.scene.robots
    numbers = {robot.name: number for number, robot in enumerate(team)}
    axles = {robot.name: complex(*robot.start[:2]) for robot in team}

    def is_later(entry: tuple[PlannedPush, NDArray[Push]]) -> bool:
        planned, push = entry
        return not abs(push["position"][0] - axles.get(planned.robot, math.inf)) < TOUCHING

    dropped: set[str] = set()
    for planned, push in sorted(order, key=is_later):
        if planned.item in dropped:
            continue
        fits = _begins_at_its_object(trial, push[0])
        if fits and planned.robot in numbers and schedule.extend(push, numbers[planned.robot]):
            continue
        if not (fits and trial.push(push)):
            dropped.add(planned.item)
            if at_once:
                _deliver(trial, int(push["object"][0]))
    return not dropped


def _begins_at_its_object(trial: TrialSchedule, push: Push) -> bool:
    world, item = trial.schedule.world, int(push["object"])
    touches = world.touches(item, world.object_pose(trial.rests()[item]))
    touch = touches[touches["shape"] == push["shape"]][0]
    return bool(abs(touch["position"] - push["position"]) < TOUCHING)


def _finish(trial: TrialSchedule) -> bool:
    """Deliver what is still astray, by transfers that nothing is in the way of.

    Then send the robots to their goals.
    """
    astray = _astray(trial)
    while left := [item for item in astray if not _deliver(trial, item)]:
        if left == astray:
            return False
        astray = left
    if _astray(trial):
        return False
    graph = trial.graph
    homings = (send_home(trial, body - graph.objects, graph.is_clutter) for body in graph.homings)
    return all(each and trial.repeat(each) for each in homings) and _is_in_order(trial.schedule)


def _is_in_order(schedule: Schedule) -> bool:
    return is_in_order(schedule.world.after, schedule.pushes["object"], schedule.facts["release"])


def _astray(trial: TrialSchedule) -> list[int]:
    world = trial.schedule.world
    ends = [world.object_pose(rest) for rest in trial.rests()]
    poses = [(place.real, place.imag, np.angle(heading)) for place, heading in ends]
    misses = np.array([each.miss for each in arrivals(world.scene, poses)])
    return np.flatnonzero(misses > world.scene.goal_tolerance).tolist()


def _deliver(trial: TrialSchedule, item: int) -> bool:
    graph, schedule, rests = trial.graph, trial.schedule, trial.rests()
    edges, length = graph.edges(rests[item]), schedule.length
    free = np.flatnonzero(~graph.blockers(edges, rests).any(axis=1))
    for index in free[trial.guess(edges.pushes[free]).argsort()][:TRIES]:
        if trial.push(edges.transfer(index)):
            return True
        schedule.truncate(length)
    return False


def _seed_plan(trial: TrialSchedule) -> SeedPlan:
    schedule = trial.schedule
    steps = schedule.pushes.copy(), schedule.routes.copy(), schedule.facts.copy()
    return SeedPlan(*steps, np.arange(schedule.length + 1), USUAL, is_team=True)
