"""Every push that a method may choose from, in the form that kernels read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference
from planner_np.base.records import Record
from planner_np.geometry.poses import StoredPose, drive
from planner_np.model.parts import ANYWHERE
from planner_np.motion.limits import backing_off
from planner_np.motion.paths import Push, slowing
from planner_np.motion.segments import NOBODY, Segment, final_pose
from planner_np.motion.world import DISTANT
from planner_np.prioritized.schedule import Schedule

LANDMARKS = 8


class Offer(NamedTuple):
    """An object's transfers to one goal, quickest first; or the poses at a robot's own goal."""

    item: int  # a body
    goal: int  # the object whose goal that is; NOBODY for a region or for anywhere
    transfers: NDArray[Push]  # (transfers, most pushes); a row without any leaves it be
    kind: int = 0  # of the robots that can begin them


class Stop(StoredPose):
    """What a robot has last done: a push or, numbered after those, nothing since its start.

    Its pose is where that leaves the robot.
    """

    object: int
    kind: int
    is_homing: bool
    stage: int  # of the push within its transfer
    is_final: bool  # whether it is that transfer's last
    transfer: int
    source: int  # the place where it finds the object
    place: int  # and where it leaves it
    seconds: float
    backing: float  # seconds after that, until the robot is free
    middle: complex  # of a circle round all that the push sweeps
    reach: float


class LandmarkDistances(Record):
    """Distances round the obstacles to a few landmarks, whose differences bound any other."""

    arrival: Annotated[NDArray[np.float32], LANDMARKS]
    departure: Annotated[NDArray[np.float32], LANDMARKS]


class Transfer(Record):
    first: int  # its pushes are consecutive
    count: int
    menu: int
    seconds: float


class Menu(Record):
    """An `Offer`: consecutive transfers."""

    first: int
    count: int
    goal: int
    kind: int
    is_clutter: bool


@by_reference
class Library(NamedTuple):
    pushes: NDArray[Push]
    stops: NDArray[Stop]  # (pushes + robots,)
    landmark_distances: NDArray[LandmarkDistances]  # likewise; none without obstacles
    transfers: NDArray[Transfer]
    menus: NDArray[Menu]
    owned: NDArray[np.int64]  # (bodies + 1,) body j has menus owned[j] to owned[j + 1]
    places: NDArray[Segment]  # each body at its start, then where each push leaves it


def build_library(schedule: Schedule, offers: Sequence[Offer]) -> Library:
    """For the bodies where `schedule` leaves them, from offers in the order of their objects."""
    world, rests = schedule.world, schedule.rests()
    rules, objects = world.rules, world.scene.objects
    is_used = [offer.transfers["count"] > 0 for offer in offers]
    parts = [offer.transfers[used] for offer, used in zip(offers, is_used, strict=True)]
    pushes = np.concatenate(parts, dtype=Push)
    arrivals = schedule.rests_after(pushes)

    menus = np.zeros(len(offers), Menu)
    menus["count"], menus["goal"] = list(map(len, is_used)), [offer.goal for offer in offers]
    menus["first"] = menus["count"].cumsum() - menus["count"]
    menus["kind"], items = [offer.kind for offer in offers], [offer.item for offer in offers]
    menus["is_clutter"] = [i < len(objects) and objects[i].goal == ANYWHERE for i in items]
    transfers = np.zeros(menus["count"].sum(), Transfer)
    transfers["count"] = counts = np.concatenate([used.sum(axis=1) for used in is_used])
    transfers["first"] = counts.cumsum() - counts
    transfers["menu"] = np.repeat(np.arange(len(menus)), menus["count"])

    stops = np.zeros(len(pushes) + rules["robots"], Stop)
    made, starts, numbers = stops[: len(pushes)], stops[len(pushes) :], np.arange(len(pushes))
    made["object"], starts["object"] = pushes["object"], NOBODY
    made["transfer"] = transfer = np.repeat(np.arange(len(counts)), counts)
    made["stage"] = numbers - transfers["first"][transfer]
    made["is_final"] = made["stage"] == counts[transfer] - 1
    made["kind"], starts["kind"] = pushes["kind"], world.team["number"]
    made["is_homing"], kinds = pushes["is_homing"], world.kinds[pushes["kind"]]
    lengths = pushes["lengths"].sum(axis=1)
    lost = slowing(kinds[:, None], pushes["curvatures"], pushes["lengths"]).sum(axis=1)
    made["seconds"] = lengths / kinds["push_speed"] + lost
    made["backing"] = backing_off(kinds) * ~pushes["is_homing"]
    transfers["seconds"] = np.bincount(transfer, made["seconds"], len(counts))
    made["position"], made["heading"] = drive(final_pose(arrivals), 0.0, -kinds["run_out"])
    starts["position"], starts["heading"] = final_pose(rests[len(objects) :])
    outlines = world.shapes[["half_length", "half_width"]][pushes["shape"]]
    ahead = np.hypot(
        outlines["half_length"], np.maximum(outlines["half_width"], kinds["half_width"])
    )
    made["middle"] = (pushes["position"] + arrivals["final_position"]) / 2
    made["reach"] = lengths / 2 + ahead + kinds["run_in"] + world.shapes["radius"][pushes["kind"]]

    # Transfers to one pose leave one outline there, so they share a place.
    is_pose = [
        offer.goal != NOBODY and len(objects[offer.goal].target or ()) == 3 for offer in offers
    ]
    menu = transfers["menu"][transfer]
    delivers = made["is_final"] & np.array(is_pose, bool)[menu]
    shared = np.zeros(len(menus), int)
    shared[menu[delivers]] = numbers[delivers]
    made["place"] = len(rests) + np.where(delivers, shared[menu], numbers)
    made["source"] = np.where(made["stage"] > 0, np.roll(made["place"], 1), made["object"])

    owned = np.searchsorted(items, np.arange(len(rests) + 1))
    places = np.concatenate([rests, arrivals], dtype=Segment)
    places["centre"][len(objects) : len(rests)] = -DISTANT  # an idle robot gives way
    return Library(
        pushes, stops, _landmark_distances(schedule, pushes, stops), transfers, menus, owned, places
    )


def _landmark_distances(
    schedule: Schedule, pushes: NDArray[Push], stops: NDArray[Stop]
) -> NDArray[LandmarkDistances]:
    world = schedule.world
    landmark_distances = np.zeros(len(stops) if len(world.tree) else 0, LandmarkDistances)
    points = np.append(world.middles(stops), world.middles(pushes))
    nearest = abs(points - points[-1])
    for landmark in range(
        LANDMARKS if len(landmark_distances) else 0
    ):  # each far from those before
        schedule.require_time()
        ways = np.minimum(world.ways(points, points[nearest.argmax()]), DISTANT)
        nearest = np.minimum(nearest, ways) if landmark else ways
        landmark_distances["departure"][:, landmark] = ways[: len(stops)]
        landmark_distances["arrival"][: len(pushes), landmark] = ways[len(stops) :]
    return landmark_distances


def numbers_of(library: Library, pushes: NDArray[Push]) -> NDArray[np.int64]:
    """The library's numbers for the pushes of a plan whose transfers were offered first."""
    items = pushes["object"]
    stages = np.tril(items[:, None] == items, -1).sum(axis=1)
    return library.transfers["first"][library.menus["first"][library.owned[items]]] + stages
