"""Every push that the search may choose from: many transfers for each object, and the seed's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Record
from planner_np.geometry.poses import StoredPose, drive
from planner_np.motion.paths import Push
from planner_np.motion.schedule import Schedule
from planner_np.motion.spells import NOBODY, Spell, final_pose
from planner_np.seed.graph import Edges, Graph, Key

# What a robot has last done: one of the pushes or, numbered after those, nothing since its start.


class Stop(StoredPose):
    """Its pose is where it leaves the robot."""

    object: int
    stage: int  # of the push within its transfer
    transfer: int
    place: int  # where it leaves the object
    seconds: float


class Transfer(Record):
    """Consecutive pushes."""

    first: int
    count: int
    seconds: float


MOST_TRANSFERS = 2000  # over all objects, since what is learned grows with its square


class Library(NamedTuple):
    pushes: NDArray[Push]
    stops: NDArray[Stop]  # (pushes + robots,)
    transfers: NDArray[Transfer]
    offers: NDArray[np.int64]  # (objects + 1,) object j has transfers offers[j] to offers[j + 1]
    places: NDArray[Spell]  # each object at its start, then where the pushes leave them


def build_library(
    schedule: Schedule, first: NDArray[Push], known: dict[Key, Edges], alternatives: bool
) -> Library:
    """From an empty schedule. An object's first transfer is all that the seed does to it."""
    graph, rules, rests = Graph(schedule), schedule.world.rules, schedule.rests()
    graph.known.update(known)
    objects, robots = int(rules["objects"]), int(rules["robots"])
    most = MOST_TRANSFERS // max(1, objects) if alternatives else 0
    parts, counts, offers = [], [], [0]
    for item in range(objects):
        own = first[first["object"] == item]
        others = np.zeros((0, 2), Push)
        if not graph.is_delivered(item):
            others = graph.edges(rests[item]).pushes[:most]
        parts += [own, others[others["count"] > 0]]
        counts += [len(own), *np.count_nonzero(others["count"], axis=1)]
        offers.append(len(counts))
    pushes = np.concatenate(parts, dtype=Push)
    arrivals = schedule.rests_after(pushes)

    stops = np.zeros(len(pushes) + robots, Stop)
    made, starts = stops[: len(pushes)], stops[len(pushes) :]
    transfers = np.zeros(len(counts), Transfer)
    transfers["count"], transfers["first"] = counts, np.cumsum(counts) - counts
    made["object"], starts["object"] = pushes["object"], NOBODY
    made["transfer"] = np.repeat(np.arange(len(counts)), counts)
    made["stage"] = np.arange(len(pushes)) - transfers["first"][made["transfer"]]
    made["seconds"] = pushes["lengths"].sum(axis=1) / rules["push_speed"]
    transfers["seconds"] = np.bincount(made["transfer"], made["seconds"], len(counts))
    made["position"], made["heading"] = drive(final_pose(arrivals), 0.0, -rules["run"])
    starts["position"], starts["heading"] = final_pose(rests[objects : objects + robots])

    # Transfers to one goal leave one outline there, so they share a place.
    outlines = [arrivals["centre"].round(6), (arrivals["final_heading"] ** 4).round(6)]
    keys = np.column_stack([pushes["object"], *outlines]).view(float)
    _, distinct, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    made["place"] = objects + place.reshape(-1)
    places = np.concatenate([rests[:objects], arrivals[distinct]], dtype=rests.dtype)
    return Library(pushes, stops, transfers, np.array(offers), places)


def seed_pushes(library: Library, items: NDArray[np.int64]) -> NDArray[np.int64]:
    """The library's numbers for the seed's pushes, given their objects in any planned order."""
    stages = np.tril(items[:, None] == items, -1).sum(axis=1)
    return library.transfers["first"][library.offers[items]] + stages
