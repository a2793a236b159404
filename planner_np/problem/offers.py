"""The transfers that the search is offered: many to each goal that an object may take."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.model.goals import groups
from planner_np.model.parts import Region
from planner_np.motion.paths import Push
from planner_np.motion.segments import NOBODY, Segment
from planner_np.problem.library import Offer
from planner_np.problem.region_transfers import region_transfers
from planner_np.problem.selection import costs_of, select
from planner_np.push_graph.graph import Graph, goal_poses, spread_over_faces, stack

USUAL = 10  # short transfers to an object's own goal, for each kind; good plans seldom use others
MORE = 6  # for each body that hinders them all, and three times that among obstacles
OTHER_GOAL = 32  # transfers kept to each other goal of a group
PAIRINGS = 25_000  # of two faces and a goal, spent on such goals
SEARCHES = 96  # searches, over all objects
MOST_SEARCHES = 32  # for one
OPEN_SEARCHES = 2  # for one in a room without obstacles, where the short transfers mostly serve
SLACK = 1.6  # an object is searched for if its best free transfer is this much slower than its best
# A differential drive spends most of its time pushing, so a shorter way round pays more.
NIMBLE_SEARCHES, NIMBLE_SLACK = 8, 1.0


def gather_offers(
    graph: Graph, plan: NDArray[Push], alternatives: bool, soon: float, rng: np.random.Generator
) -> list[Offer]:
    """An object's first transfer is all that `plan` does to it. Extras stop at `soon`."""
    objects = graph.world.scene.objects
    goals = [graph.world.taken[i] if item.target else NOBODY for i, item in enumerate(objects)]
    own = [plan[plan["object"] == item] for item in range(len(objects))]
    found: dict[tuple[int, int], list[NDArray[Push]]] = {each: [] for each in enumerate(goals)}
    if alternatives:
        for item in range(len(objects)):
            graph.schedule.require_time()
            found[item, goals[item]] += _usual(graph, item)
        extras = itertools.chain(
            _region_transfers(graph), _exchanges(graph), _searched(graph, plan, rng)
        )
        for item, goal, transfers in extras:
            found.setdefault((item, goals[item] if goal is None else goal), []).append(transfers)
            if time.perf_counter() > soon:
                break
    offers: list[Offer] = []
    for (item, goal), parts in sorted(found.items(), key=lambda entry: entry[0][0]):
        graph.schedule.require_time()
        rows = stack(parts)
        rows = rows[np.argsort(graph.seconds(rows), kind="stable")]
        offers += _by_kind(graph, item, goal, rows, own[item] if goal == goals[item] else None)
    for body, poses in graph.homings.items():
        chosen = plan[plan["object"] == body]
        others = poses[poses["heading"] != chosen["heading"]]
        offers.append(Offer(body, NOBODY, np.append(chosen, others)[:, None], poses["kind"][0]))
    return offers


def _by_kind(
    graph: Graph, item: int, goal: int, rows: NDArray[Push], own: NDArray[Push] | None
) -> Iterator[Offer]:
    """`own` comes first of all. An object that may stay where it is may do so in every offer."""
    may_stay = own is not None and graph.is_delivered(item) and item not in graph.homeless
    first = [] if own is None else own["kind"][:1].tolist() or graph.kinds[item][:1] or [0]
    for kind in dict.fromkeys([*first, *graph.kinds[item]]):
        parts = [own[None]] if own is not None and kind in first else []
        if may_stay and not any(part.size == 0 for part in parts):
            parts.append(np.zeros((1, 0), Push))
        if len(transfers := stack([*parts, rows[rows["kind"][:, 0] == kind]])):
            yield Offer(item, goal, transfers, kind)


def _usual(graph: Graph, item: int) -> list[NDArray[Push]]:
    if graph.is_clutter[item]:
        return [graph.nudges(graph.starts[item])[:, None]]
    if graph.is_delivered(item):
        return []
    edges = graph.edges(graph.starts[item])
    hindrances = np.diff(edges.bounds)
    goals = np.diff(np.append(0, np.cumsum(edges.places >= graph.objects))[edges.bounds])
    troubles = (hindrances.min() if len(hindrances) else 0) + 3 * (len(graph.world.tree) > 0)
    costs = costs_of(graph, edges, hindrances - goals, goals)
    kinds = edges.pushes["kind"][:, 0]
    own = (np.where(kinds == kind, costs, math.inf) for kind in graph.kinds[item])
    return [select(edges, each, USUAL + MORE * troubles) for each in own]


Extras = Iterator[tuple[int, int | None, NDArray[Push]]]  # object, goal if not its own, transfers


def _region_transfers(graph: Graph) -> Extras:
    for item, each in enumerate(graph.world.scene.objects):
        if isinstance(each.goal, Region) and not graph.is_delivered(item):
            for kind in graph.kinds[item]:
                yield (
                    item,
                    None,
                    region_transfers(graph, item, kind, shapely.Polygon(each.goal.inside)),
                )


def _exchanges(graph: Graph) -> Extras:
    """To each other's goals, for the pairs of a group that would lose least by it first."""
    world, pairs = graph.world, []
    # Whether two bodies may touch depends on the goals that they take, so those keep theirs.
    for members in groups(world.scene.objects).values():
        free = np.array([item for item in members if not world.snug[item]], int)
        ways = abs(graph.starts["centre"][free, None] - graph.ends["centre"][free])
        loss = ways + ways.T - np.diag(ways) - np.diag(ways)[:, None]
        pairs += [
            (loss[i, j], free[i], free[j])
            for i, j in zip(*np.triu_indices(len(free), 1), strict=True)
        ]
    spent = graph.pairings
    for _, *pair in sorted(pairs):
        for item, other in (pair, pair[::-1]):
            start, goals = (
                world.object_pose(graph.starts[item]),
                goal_poses(graph.schedule, item, graph.targets[other]),
            )
            for kind in graph.kinds[item]:
                found = graph.transfers(item, kind, start, goals)
                kept = spread_over_faces(found, graph.seconds(found), OTHER_GOAL)
                yield item, world.taken[other], found[kept]
        if graph.pairings - spent > PAIRINGS:
            return


def _searched(graph: Graph, plan: NDArray[Push], rng: np.random.Generator) -> Extras:
    """Searched transfers in many manners, for objects that the short ones serve badly."""
    world, contexts = graph.world, dict(_contexts(graph, plan))
    pairs = ((item, kind) for item in contexts for kind in graph.kinds[item])
    needy = [
        (item, kind) for item, kind in pairs if _needs_searches(graph, item, kind, contexts[item])
    ]
    rounds = min(MOST_SEARCHES, math.ceil(SEARCHES / max(1, len(needy))))
    for turn, (item, kind) in itertools.product(range(max(rounds, OPEN_SEARCHES)), needy):
        most = NIMBLE_SEARCHES if world.kinds["pivot"][kind] else OPEN_SEARCHES
        if turn >= (rounds if len(world.tree) else most):
            continue
        start, faces = world.object_pose(graph.starts[item]), len(world.faces_for(item, kind))
        repeat, face = divmod(turn, faces)
        entries = np.where(np.arange(faces) == face, 0.0, math.inf)
        rests = contexts[item][: 0 if repeat % 2 and len(world.tree) else None]
        goals = graph.goals[item]
        effort, greed, change = 1.0 + repeat, 1.0 + 0.6 / (1 + repeat), rng.uniform(0.6, 1.6)
        searched = graph.search_transfer(
            item, kind, start, goals, rests, entries, effort=effort, greed=greed, change=change
        )
        yield item, None, searched[None][: len(searched)]


def _contexts(graph: Graph, plan: NDArray[Push]) -> Iterator[tuple[int, NDArray[Segment]]]:
    """For each of the plan's last objects, where all lie when it is first pushed."""
    rests, seen = graph.starts.copy(), set(np.flatnonzero(graph.is_clutter).tolist())
    plan = plan[~plan["is_homing"]]
    latest = set([*dict.fromkeys(plan["object"].tolist())][-SEARCHES:])
    for item, arrival in zip(
        plan["object"].tolist(), graph.schedule.rests_after(plan), strict=True
    ):
        is_wanted = item in latest and item not in seen
        if is_wanted and not graph.is_delivered(item):
            seen.add(item)
            yield item, rests.copy()
        rests[item] = arrival


def _needs_searches(graph: Graph, item: int, kind: int, rests: NDArray[Segment]) -> bool:
    edges, world = graph.edges(graph.starts[item]), graph.world
    is_own = edges.pushes["kind"][:, 0] == kind
    seconds = edges.seconds[is_own & ~graph.in_the_way(edges.pushes, rests).any(axis=1)]
    slack = NIMBLE_SLACK if world.kinds["pivot"][kind] else SLACK
    return len(world.tree) > 0 or not len(seconds) or seconds[0] > slack * edges.seconds[is_own][0]
