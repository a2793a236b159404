"""Push objects out of the way of a transfer, or of a robot on its way to one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.motion.paths import Push
from planner_np.motion.segments import Segment, takes_ground
from planner_np.push_graph.graph import NUDGES, SWERVES
from planner_np.seed.trial import TrialSchedule

Mask = NDArray[np.bool_]  # (objects,)

LEAD = 0.45  # metres for a MuSHR that the robot needs behind a push, to line up for it
TRIES = 4  # nudges tried out for each blocker, at the lowest effort
ON_A_GOAL = 40.0  # seconds for a MuSHR: an object left there may have to be moved again
MOST_CLEARED = 8  # objects on the way to one transfer


def clear_way(trial: TrialSchedule, transfer: NDArray[Push], blockers: Iterable[int]) -> bool:
    """Nudge each blocker clear of `transfer`. One may have to go before another can."""

    def push_aside(item: int) -> bool:
        nudges, places = _nudges(trial, item, NUDGES)
        is_clear = ~trial.schedule.blockers(transfer, places, LEAD).any(axis=0)
        return any(_tried(trial, nudges[is_clear], places[is_clear]))

    waiting = list(blockers)
    while waiting:
        moved = next(filter(push_aside, waiting), None)
        if moved is None:
            return False
        waiting.remove(moved)
    return True


def clear_route(trial: TrialSchedule, transfer: NDArray[Push], movable: NDArray[np.int64]) -> bool:
    """Carry out a transfer, first moving whatever is in the way of it, or of the robots.

    The way is planned without the movable objects. The first that it meets is nudged, to a place
    that is off that way or that leaves another, and so on.
    """
    schedule, absent = trial.schedule, set(movable.tolist())
    way = _way(trial, transfer, absent)
    for _ in range(MOST_CLEARED):
        if way is None:
            return False
        met = [item for item in schedule.met_by(way, trial.rests()) if item in absent]
        if not met:
            return trial.push(transfer)
        absent.remove(met[0])
        way = _make_room(trial, transfer, met[0], absent, way)
    return False


def step_aside(trial: TrialSchedule, item: int) -> bool:
    """Begin a transfer whose last push will still be open once the other objects are delivered."""
    graph, rests = trial.graph, trial.rests()
    transfers = graph.edges(rests[item]).pushes
    transfers = transfers[np.count_nonzero(transfers["count"], axis=1) == 2, :2]
    transfers = transfers[~graph.in_the_way(transfers[:, :1], rests).any(axis=1)]
    hindered = graph.in_the_way(transfers[:, 1:], graph.ends, LEAD).sum(axis=1)
    seconds = trial.guess(transfers) + ON_A_GOAL * trial.rules["time_scale"] * hindered
    best = np.argsort(seconds, kind="stable")[: TRIES * trial.effort]
    return any(trial.push(transfers[index, :1]) for index in best)


def _way(
    trial: TrialSchedule, transfer: NDArray[Push], absent: set[int]
) -> NDArray[Segment] | None:
    """All the motion that the transfer would take without those objects."""
    schedule, table = trial.schedule, trial.schedule.table
    used = table.status["used"]
    with schedule.without(sorted(absent)):
        if not trial.push(transfer):
            return None
        motion = table.segments[used : table.status["used"]]
        return motion[takes_ground(motion)]


def _make_room(
    trial: TrialSchedule,
    transfer: NDArray[Push],
    item: int,
    absent: set[int],
    way: NDArray[Segment],
) -> NDArray[Segment] | None:
    """Move one object, if need be, so that there is still a way. Returns that."""
    schedule, base = trial.schedule, trial.schedule.length
    nudges, places = _nudges(trial, item, np.vstack([NUDGES, SWERVES]))
    is_clear = ~np.isin(range(len(places)), schedule.met_by(way, places))
    clear = _tried(trial, nudges[is_clear], places[is_clear])
    shares = np.linspace(0, 1, 17)[:, None]
    track = (way["position"] + shares * (way["final_position"] - way["position"])).ravel()
    aside = abs(places["centre"][:, None] - track).min(axis=1)
    if trial.effort > 1:  # the farthest may have left no room to deal with the next object
        aside *= np.random.default_rng(int(trial.work)).uniform(0.6, 1, len(aside))
    narrowing = _tried(trial, nudges[~is_clear], places[~is_clear], -aside[~is_clear])
    for attempts in (clear, [True], narrowing):
        for is_moved in attempts:
            if is_moved and (found := _way(trial, transfer, absent)) is not None:
                return found
            schedule.truncate(base)
    return None


def _nudges(
    trial: TrialSchedule, item: int, shapes: NDArray[np.float64]
) -> tuple[NDArray[Push], NDArray[Segment]]:
    """Those that no other object blocks, and where they leave it."""
    rests = trial.rests()
    nudges = trial.graph.nudges(rests[item], shapes)
    nudges = nudges[~trial.schedule.blockers(nudges, rests).any(axis=1)]
    return nudges, trial.schedule.rests_after(nudges)


def _tried(
    trial: TrialSchedule,
    nudges: NDArray[Push],
    places: NDArray[Segment],
    ranks: Floats | None = None,
) -> Iterator[bool]:
    """Make the best few nudges of one object, and say which work. By default cheapest first."""
    if not len(nudges):
        return
    graph, unreachable, tries = trial.graph, set[int](), TRIES * trial.effort
    for index in np.argsort(
        _costs(trial, nudges, places) if ranks is None else ranks, kind="stable"
    ):
        if tries and nudges[index]["shape"] not in unreachable:
            tries -= 1
            if graph.can_go_on(places[index]):
                is_made = trial.push(nudges[index : index + 1])
                unreachable.update(() if is_made else [nudges[index]["shape"]])
                yield is_made


def _costs(trial: TrialSchedule, nudges: NDArray[Push], places: NDArray[Segment]) -> Floats:
    """The seconds that each takes, now and when the object has to move on."""
    graph, item, goals = trial.graph, int(nudges["object"][0]), trial.graph.ends
    gaps = abs(places["centre"][:, None] - goals["centre"])
    gaps = gaps - places["radius"][:, None] - goals["radius"]
    gaps[:, item] = math.inf
    on_goals = (gaps < graph.world.outlines[item].model.width).any(axis=1)
    on_goals |= trial.schedule.blockers(trial.homes, places).any(axis=0)
    homeward = abs(places["centre"] - goals["centre"][item]) * (not graph.is_clutter[item])
    seconds = trial.guess(nudges[:, None]) + ON_A_GOAL * trial.rules["time_scale"] * on_goals
    return seconds + homeward / graph.world.kinds["push_speed"][nudges["kind"]]
