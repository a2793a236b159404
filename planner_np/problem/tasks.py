"""Tabulate a seed for a team: transit times, durations, path traces and precedence."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.curves import MAX_WORDS, Word, reeds_shepp_length
from planner_np.geometry.poses import Pose, drive, locate, make_pose, pose_of
from planner_np.model.frames import Points
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.model.tables import TaskTables
from planner_np.motion.paths import Push, Route, follow, release_pose
from planner_np.motion.segments import Segment
from planner_np.motion.world import World, build_world
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.reach import reaches
from planner_np.seed.seed_plan import SeedPlan

CORRIDOR = 2.0  # robot widths to each side of a trace
SPACING = 0.5  # robot widths between a trace's points
APPROACH = 8  # points of the seed's transit that count as trace, since any robot must line up


class Placements(NamedTuple):
    """Where the objects that a task touches lie before it and after it, as Segment records."""

    before: NDArray[Segment]
    after: NDArray[Segment]
    delivered: tuple[complex, complex]  # the centre of its own object, before and after


def task_tables(scene: Scene, seed_plan: SeedPlan, deadline: float = math.inf) -> TaskTables:
    """The upper half of the paper's table of states. Raises `TimeoutError` after the deadline."""
    model, m = scene.models[0], seed_plan.tasks
    schedule = Schedule(
        build_world(scene, seed_plan.variant, deadline), SearchSettings(), 0, families=1
    )
    schedule.stop_at(deadline)
    starts = schedule.rests()[: len(scene.objects)]
    placements = _placements(seed_plan, starts, schedule.rests_after(seed_plan.pushes))
    before, after = np.array([each.delivered for each in placements], complex).reshape(m, 2).T
    firsts, lasts = seed_plan.bounds[:-1], seed_plan.bounds[1:] - 1
    rests = [release_pose(push) for push in seed_plan.pushes[lasts]]
    rests += [make_pose(*robot.start) for robot in scene.robots]

    pushing, driving = (
        _trace_each(schedule.world, each) for each in (seed_plan.pushes, seed_plan.routes)
    )
    steps = [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]
    approaches = [driving[first][-APPROACH:] for first in firsts]
    traces = [
        np.concatenate([lead, *pushing[part], *driving[part][1:]])
        for lead, part in zip(approaches, steps, strict=True)
    ]
    transits = [np.concatenate(driving[part]) for part in steps]
    width, middle = CORRIDOR * model.width, (model.front - model.rear) / 2

    def distances(points: Points, traces: list[Points]) -> NDArray[np.float64]:
        schedule.require_time()
        return _distances(points, traces)

    def blockage(points: Points) -> NDArray[np.float64]:
        return np.maximum(0.0, 1 - distances(points, traces) / width)

    others = ~np.eye(m, dtype=bool)
    unmoved = np.setdiff1d(np.arange(len(starts)), seed_plan.pushes["object"])
    reach = model.width / 2 + scene.clearance + starts["radius"][seed_plan.pushes["object"][lasts]]
    return TaskTables(
        transit=_transit_times(schedule, rests, seed_plan.pushes[firsts]),
        duration=seed_plan.facts["release"][lasts] - seed_plan.facts["contact"][firsts],
        precedes=_precedence(schedule, seed_plan, placements),
        start_blockage=blockage(before) * others,
        goal_blockage=blockage(after) * others,
        fixed_blockage=blockage(starts["centre"][unmoved]).sum(axis=0),
        rest_blockage=blockage(np.array([drive(rest, 0.0, middle).position for rest in rests])),
        corridor=np.reshape([(distances(t, traces) < width).mean(0) for t in traces], (m, m)).T
        * others,
        boundary=np.array([_boundary(schedule.world, seed_plan.pushes[part]) for part in steps]),
        blocks_transit=np.triu(distances(before, transits) < reach[:, None], 1),
        allowed=allowed_robots(schedule, seed_plan),
    )


def allowed_robots(schedule: Schedule, seed_plan: SeedPlan) -> NDArray[np.bool_]:
    """(robots, tasks) whether a robot may make all of a task's pushes, and can get to them."""
    pushes, homes = seed_plan.pushes, np.ones((len(schedule.world.team),) * 2, bool)
    is_able = np.hstack([reaches(schedule), homes])[:, pushes["object"]] & schedule.may_make(pushes)
    return np.logical_and.reduceat(is_able, seed_plan.bounds[:-1], axis=1)


def _placements(
    seed_plan: SeedPlan, starts: NDArray[Segment], arrivals: NDArray[Segment]
) -> list[Placements]:
    now, tasks = starts.copy(), []
    for task in range(seed_plan.tasks):
        steps = list(seed_plan.steps(task))
        items = seed_plan.pushes["object"][steps]
        touched, then = np.unique(items), now.copy()
        now[items] = arrivals[steps]
        delivered = then["centre"][items[-1]], now["centre"][items[-1]]
        tasks.append(Placements(then[touched], now[touched], delivered))
    return tasks


def _precedence(
    schedule: Schedule, seed_plan: SeedPlan, placements: list[Placements]
) -> NDArray[np.bool_]:
    """Keep two tasks in seed order if they share an object, or if swapping them blocks a push."""
    before = np.concatenate([each.before for each in placements], dtype=placements[0].before.dtype)
    after = np.concatenate([each.after for each in placements], dtype=before.dtype)
    columns = np.cumsum([0, *(len(each.before) for each in placements[:-1])])

    def by_task(blocks: NDArray[np.bool_]) -> NDArray[np.bool_]:
        rows = np.logical_or.reduceat(blocks, seed_plan.bounds[:-1], axis=0)
        return np.logical_or.reduceat(rows, columns, axis=1)

    shares = seed_plan.pushes["object"][:, None] == before["body"]
    waits_for = by_task(schedule.blockers(seed_plan.pushes, before) | shares)
    return np.triu(waits_for.T | by_task(schedule.blockers(seed_plan.pushes, after)), 1)


def _transit_times(
    schedule: Schedule, rests: list[Pose], pushes: NDArray[Push]
) -> NDArray[np.float64]:
    """By the shortest curve, or by the way round the obstacles where that is longer."""
    world, words = schedule.world, np.zeros(MAX_WORDS, Word)
    [kind] = world.kinds
    radius, middle = float(kind["transit_radius"]), kind["middle"]
    middles, columns = [locate(rest, middle) for rest in rests], []
    for goal in map(pose_of, pushes):
        schedule.require_time()
        lengths = np.array([reeds_shepp_length(rest, goal, radius, words) for rest in rests])
        if len(world.tree):
            ways = world.ways(middles, locate(goal, middle))
            lengths = np.where(ways < math.inf, np.maximum(lengths, ways), lengths)
        columns.append(lengths)
    return np.reshape(columns, (len(pushes), len(rests))).T / kind["transit_speed"]


def _trace_each(world: World, paths: NDArray[Push] | NDArray[Route]) -> list[Points]:
    """For each push or route, points that the middle of the robot's front half passes."""
    [kind], [model], traces = world.kinds, world.models, []
    for path in paths:
        pose = Pose(complex(path["position"]), complex(path["heading"]))
        points = [drive(pose, 0.0, model.front / 2).position]
        arcs = zip(
            path["curvatures"].tolist(), path["lengths"].tolist()[: path["count"]], strict=False
        )
        for curvature, length in arcs:
            parts = 1 + min(200, int(abs(length) / (SPACING * model.width)))
            for _ in range(parts):
                pose = follow(kind, pose, curvature, length / parts)
                points.append(pose.position + pose.heading * (model.front / 2))
        traces.append(np.array(points))
    return traces


def _distances(points: Points, traces: list[Points]) -> NDArray[np.float64]:
    """(points, traces) to each trace's nearest point."""
    offsets = points[:, None] - np.concatenate(traces)
    firsts = np.cumsum([0, *map(len, traces[:-1])])
    return np.sqrt(np.minimum.reduceat(offsets.real**2 + offsets.imag**2, firsts, axis=1))


def _boundary(world: World, pushes: NDArray[Push]) -> float:
    poses = np.array([*pushes["position"], *(release_pose(push).position for push in pushes)])
    left, bottom, right, top = world.scene.workspace.bounds
    clearance = np.min(
        [poses.real - left, poses.imag - bottom, right - poses.real, top - poses.imag]
    )
    return max(0.0, 1 - float(clearance) / float(world.kinds["transit_radius"][0]))
