"""The push-traversability graph, built as it is asked for.

Its vertices are pushing poses wherever an object lies and at its goal. Its edges are transfers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.base.records import Floats
from planner_np.geometry.curves import MAX_WORDS, Word
from planner_np.geometry.poses import Pose, StoredPose, locate, make_pose, pose_of
from planner_np.model.parts import ANYWHERE, MUSHR
from planner_np.motion.paths import Push
from planner_np.motion.segments import Segment
from planner_np.motion.world import DISTANT
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.goals import HEADINGS, TURNS, goal_poses, homings
from planner_np.push_graph.reach import reaches
from planner_np.push_graph.regions import Target, choose_targets
from planner_np.push_graph.transfers import MOST_TURN, list_transfers
from planner_np.routing.query import MOST_TABOO
from planner_np.routing.transfers import MOST_PUSHES, Request, search_transfer

TRANSFERS = 96  # kept for each placement and kind of robot
MOST_KINDS = 6  # of robots, whose pushes are looked for on one object
FACE_CHANGE = 3.0  # metres of transit for a MuSHR, for one that turns it about halfway round
ELBOW_ROOM = 0.3  # metres for a MuSHR behind a push; with less, most transits to it fail
CRAMPED = 25.0  # seconds for a MuSHR that count against a transfer without it

# Pushes that take an object off its place: a straight, a turn and a turn back. For a MuSHR.
NUDGES = np.array(
    [(length, 0, 0) for length in (0.15, 0.3, 0.5, 0.8, 1.2, 1.8, 2.7, 4.0, 6.0)]
    + [(0, side * length, 0) for length in (0.3, 0.55, 0.85, 1.3) for side in (1, -1)]
    + [(0.6, side * length, 0) for length in (0.6, 1.2) for side in (1, -1)]
)
# To the side of a passage.
SWERVES = np.array([(0, s * x, -s * x) for x in np.geomspace(0.1, 0.8, 16) for s in (1, -1)])

SEARCHED_LOSS = 8.0  # seconds for a MuSHR that a long transfer should lose to a short one
NO_WAY_OUT = 10.0  # and that count against one that leaves its robot no room to back away
FEW = 12  # short transfers, below which an object among obstacles is searched for too
ROUNDABOUT = 1.5  # likewise if the best takes this much longer than the way round them suggests
MOST_IN_THE_WAY = 3.0  # objects expected on the straight way, for short transfers to be of use
ITERATIONS_PER_METRE = 250  # for each metre of the way, and for `EXTRA_METRES` more
EXTRA_METRES = 6.0
GREED = 1.6


@dataclass
class Edges:
    """An object's transfers from one placement to its goal, quickest first."""

    pushes: NDArray[Push]  # (transfers, most pushes), filled up with pushes of no arcs
    seconds: Floats  # guessed, from first contact
    # The starts in each one's way and, numbered after all starts, the goals.
    places: NDArray[np.int32]
    bounds: NDArray[np.int64]  # (transfers + 1,) transfer t has places bounds[t] to bounds[t + 1]

    def transfer(self, index: int) -> NDArray[Push]:
        return self.pushes[index][self.pushes[index]["count"] > 0]


Key = tuple[int, complex, complex]  # an object and where it lies


class Graph:
    """Looks at the objects where a schedule has left them. Each `variant` fills regions its way."""

    def __init__(self, schedule: Schedule, variant: int = 0) -> None:
        self.schedule, self.world = schedule, schedule.world
        scene = self.world.scene
        self.objects, self.pairings = len(scene.objects), 0
        self._found, self._words = np.empty((4096, 2), Push), np.zeros(MAX_WORDS, Word)
        # ReloPush, which plans for one robot, does not look behind a push.
        self._lead = ELBOW_ROOM * (len(scene.robots) > 1)
        self.reaches = reaches(schedule)
        self.kinds = [self._kinds_for(item) for item in range(self.objects)]
        targets = choose_targets(schedule, variant, self.can_transfer)
        self.is_clutter = np.array([item.goal == ANYWHERE for item in scene.objects], bool)
        self.homeless = {i for i, target in enumerate(targets) if target is None}
        self.targets = [targets[i] or item.start for i, item in enumerate(scene.objects)]
        self.goals = [goal_poses(self.schedule, *each) for each in enumerate(self.targets)]
        self.starts, self.ends = schedule.rests()[: self.objects], self._goal_rests()
        bound = (number for number, robot in enumerate(scene.robots) if robot.goal is not None)
        self.homings = {self.objects + robot: homings(schedule, robot) for robot in bound}
        self.known: dict[Key, Edges] = {}
        self._both = np.concatenate([self.starts, self.ends], dtype=Segment)
        self.pairings = 0  # of two faces and a goal, tried since the places were chosen

    def _kinds_for(self, item: int) -> list[int]:
        """Those of the robots that could push it. Of very many, the narrowest and the nearest."""
        world, is_able = self.world, self.reaches[:, item]
        robots = np.flatnonzero(is_able if is_able.any() else world.may_push[:, item])
        kinds = np.unique(world.team["number"][robots]).tolist()
        if len(kinds) <= MOST_KINDS:
            return kinds
        places = world.starts["position"]
        nearest = robots[np.argsort(abs(places[self.objects + robots] - places[item]))]
        narrowest = min(kinds, key=lambda kind: world.models[kind].width)
        return [*dict.fromkeys([narrowest, *world.team["number"][nearest].tolist()])][:MOST_KINDS]

    def edges(self, rest: Segment) -> Edges:
        """Of the object that lies where the segment `rest` ends. Raises `TimeoutError` if late."""
        key = int(rest["body"]), complex(rest["final_position"]), complex(rest["final_heading"])
        if key not in self.known:
            self.schedule.require_time()
            self.known[key] = self._connect(key[0], self.world.object_pose(rest))
        return self.known[key]

    def in_the_way(
        self, transfers: NDArray[Push], rests: NDArray[Segment], lead: float = 0.0
    ) -> NDArray[np.bool_]:
        """(transfers, objects) which of the objects at `rests` are in each transfer's way."""
        blocks = self.schedule.blockers(transfers.reshape(-1), rests, lead)
        return np.asarray(blocks.reshape(*transfers.shape, len(rests)).any(axis=1))

    def cramped(self, transfers: NDArray[Push], by_objects: bool = True) -> NDArray[np.bool_]:
        """Which have a push with too little room behind it for a robot to line up with ease."""
        return np.asarray(self.schedule.cramped(transfers, self._lead, by_objects).any(axis=1))

    def nudges(
        self, rest: Segment, shapes: Floats = NUDGES, arriving: bool = False
    ) -> NDArray[Push]:
        """Short pushes of a resting object, from every face, that avoid walls and obstacles.

        If `arriving`, they have one arc each, and end where the object rests.
        """
        parts = [self._nudges(rest, kind, shapes, arriving) for kind in self.kinds[rest["body"]]]
        return np.concatenate([np.zeros(0, Push), *parts], dtype=Push)

    def _nudges(self, rest: Segment, kind: int, shapes: Floats, arriving: bool) -> NDArray[Push]:
        world, item = self.world, int(rest["body"])
        pose, faces = world.object_pose(rest), world.faces_for(item, kind)
        span = world.models[kind].width + 2 * rest["radius"]
        lengths = shapes * max(world.kinds["scale"][kind], span / (2 * MUSHR.width))
        pushes = world.touches(item, pose, kind)[:, None].repeat(len(shapes), axis=1)
        order = np.argsort(lengths == 0, axis=1, kind="stable")  # arcs of no length go last
        bends = np.take_along_axis(np.sign(lengths) * (0, 1, 1), order, axis=1)
        pushes["count"] = np.count_nonzero(lengths, axis=1)
        pushes["lengths"][..., :3] = np.take_along_axis(abs(lengths), order, axis=1)
        pushes["curvatures"][..., :3] = bends / world.contacts["radius"][faces, None, None]
        if arriving:
            turn = (pushes["curvatures"] * pushes["lengths"])[..., 0]
            chord = pushes["lengths"][..., 0] * np.sinc(turn / math.tau)
            pushes["position"] -= chord * pushes["heading"] * np.exp(-0.5j * turn)
            pushes["heading"] *= np.exp(-1j * turn)
        return pushes[self.schedule.possible(pushes)]

    def is_delivered(self, item: int) -> bool:
        """Whether the object starts at its goal."""
        scene, corners = self.world.scene, self.world.outlines[item].corners
        start, goal = make_pose(*scene.objects[item].start), self.targets[item]
        if len(goal) == 2:
            return abs(start.position - complex(*goal)) <= scene.goal_tolerance
        now, then = (pose.position + pose.heading * corners for pose in (start, make_pose(*goal)))
        misses = abs(now[:, None] - then)
        return bool(max(misses.min(0).max(), misses.min(1).max()) <= scene.goal_tolerance)

    def _goal_rests(self) -> NDArray[Segment]:
        """(objects,) Segment: each at its goal, with one of the headings that the goal accepts."""
        world, arrivals = self.world, np.zeros(self.objects, Push)
        for item, goals in enumerate(self.goals):
            arrivals[item] = world.lying(item, pose_of(goals[0]))[0]
        return self.schedule.rests_after(arrivals)

    def short_transfers(
        self, item: int, kind: int, start: Pose, goals: NDArray[StoredPose]
    ) -> NDArray[Push]:
        """(transfers, 2) those of one or two pushes that avoid the walls and obstacles."""
        request, schedule = self._request(item, kind, start, goals), self.schedule
        self.pairings += len(request.goals) * len(request.faces) ** 2
        buffers = self._words, schedule.scratch, self._found
        return self._found[: list_transfers(schedule.table, request, self.world.contacts, *buffers)]

    def search_transfer(
        self,
        item: int,
        kind: int,
        start: Pose,
        goals: NDArray[StoredPose],
        rests: NDArray[Segment] | None,
        entries: ArrayLike = 0.0,
        *,
        taboo: NDArray[StoredPose] | None = None,
        effort: float = 1.0,
        greed: float = GREED,
        change: float = 1.0,
    ) -> NDArray[Push]:
        """The pushes of a searched transfer that misses the objects at `rests`; none if it fails.

        Without `rests`, they lie where the schedule leaves them. `entries` are the seconds until
        each face can be met, and `change` scales a face change's.
        """
        schedule, robot, outline = self.schedule, self.world.kinds[kind], self.world.outlines[item]
        request, query = self._request(item, kind, start, goals), schedule.tools.search.query
        way = min(self.way(item, start, goals), DISTANT) / robot["scale"]
        query["iterations"], query["greed"] = (
            effort * ITERATIONS_PER_METRE * (EXTRA_METRES + way),
            greed,
        )
        query["change"] = change * FACE_CHANGE * robot["scale"] / robot["transit_speed"]
        query["centroid"], query["half_width"] = (
            outline.centroid,
            max(outline.half_width, robot["half_width"]),
        )
        taboo = np.zeros(0, StoredPose) if taboo is None else taboo[-MOST_TABOO:]
        query["taboo_count"] = len(taboo)
        query["taboo_positions"][: len(taboo)] = taboo["position"]
        query["taboo_headings"][: len(taboo)] = taboo["heading"]
        cramped = float(NO_WAY_OUT * robot["time_scale"] * (self._lead > 0))
        entries, found = np.full(len(request.faces), entries, float), np.zeros(MOST_PUSHES, Push)
        with nullcontext() if rests is None else schedule.supposing(rests):
            tools = schedule.table, schedule.tools.search
            return found[: search_transfer(*tools, request, entries, cramped, found)]

    def way(self, item: int, start: Pose, goals: NDArray[StoredPose]) -> float:
        """The distance that the object has to go round the obstacles; inf if it cannot."""
        outline = self.world.outlines[item]
        here, there = (locate(pose, outline.centroid) for pose in (start, pose_of(goals[0])))
        return float(self.world.ways(here, there, outline.half_width)[0])

    def can_go_on(self, rest: Segment) -> bool:
        """Whether an object may be left there. Against a wall, it could never be fetched again."""
        item, pose = int(rest["body"]), self.world.object_pose(rest)
        return self.is_clutter[item] or self.is_far(item, pose) or len(self.edges(rest).seconds) > 0

    def is_far(self, item: int, start: Pose) -> bool:
        """Whether so many objects should lie on the straight way that only a search finds one."""
        size, outline = (
            self.world.rules["high"] - self.world.rules["low"],
            self.world.outlines[item],
        )
        lane = outline.model.width + 2 * (outline.half_width + self.world.scene.clearance)
        way = abs(self.goals[item]["position"][0] - start.position)
        return bool(self.objects * lane * way > MOST_IN_THE_WAY * size.real * size.imag)

    def beeline(self, rest: Segment) -> float:
        """The seconds that it would take to push a resting object straight to its goal."""
        way = abs(self.ends["centre"][rest["body"]] - rest["centre"])
        return float(way / self.world.kinds["push_speed"].max())

    def seconds(self, transfers: NDArray[Push]) -> Floats:
        """A guess of each row's time from first contact."""
        faces = self.world.contacts["heading"][transfers["shape"]]
        scale, speed, push_speed = (
            self.world.kinds[name][transfers["kind"][:, 0]]
            for name in ("scale", "transit_speed", "push_speed")
        )
        swing = abs(np.angle(faces[:, 1:] * faces[:, :-1].conj())) * (transfers["count"][:, 1:] > 0)
        change = (swing > 1e-9) * FACE_CHANGE * scale[:, None] * (0.7 + 0.6 * swing / math.pi)
        return transfers["lengths"].sum(axis=(1, 2)) / push_speed + change.sum(axis=1) / speed

    def _request(self, item: int, kind: int, start: Pose, goals: NDArray[StoredPose]) -> Request:
        if len(goals) == HEADINGS and (goals["heading"] == TURNS).all():
            goals = goals.copy()
            goals["heading"] *= start.heading  # so that pushing straight is among them
        goals = goals[np.argsort(abs(goals["heading"] - start.heading), kind="stable")[:HEADINGS]]
        return Request(item, kind, start, goals, self.world.faces_for(item, kind))

    def transfers(
        self, item: int, kind: int, start: Pose, goals: NDArray[StoredPose]
    ) -> NDArray[Push]:
        """The short ones, and a searched one if those fail or go far round the obstacles."""
        found, robot = self.short_transfers(item, kind, start, goals), self.world.kinds[kind]
        if len(self.world.tree):
            direct = self.way(item, start, goals) + FACE_CHANGE * robot["scale"]
            slow = ROUNDABOUT * direct / robot["push_speed"]
            if len(found) < FEW or self.seconds(found).min() > slow:
                searched = self.search_transfer(item, kind, start, goals, self.starts[:0])
                return stack([found, searched[None][: len(searched)]])
        return found

    def can_transfer(self, item: int, target: Target, rests: NDArray[Segment]) -> bool:
        """Whether pushes are found from the object's start that miss the objects at `rests`."""
        start = make_pose(*self.world.scene.objects[item].start)
        goals = goal_poses(self.schedule, item, target)
        turns = abs(np.angle(goals["heading"] / start.heading))
        # One goal at a time, to stop early, but only those that `edges` would try.
        count = min(HEADINGS, max(1, np.count_nonzero(turns < MOST_TURN)))
        for goal, kind in product(np.argsort(turns, kind="stable")[:count], self.kinds[item]):
            found = self.short_transfers(item, kind, start, goals[goal : goal + 1])
            if not self.in_the_way(found, rests).any(axis=1).all():
                return True
        searched = (
            self.search_transfer(item, kind, start, goals, rests) for kind in self.kinds[item]
        )
        return len(self.world.tree) > 0 and any(map(len, searched))

    def _connect(self, item: int, start: Pose) -> Edges:
        parts, seconds = [self._found[:0]], [np.zeros(0)]
        for kind in () if self.is_clutter[item] or self.is_far(item, start) else self.kinds[item]:
            found = self.transfers(item, kind, start, self.goals[item])
            guess = self.seconds(found)
            if self._lead:
                guess += CRAMPED * self.world.kinds["time_scale"][kind] * self.cramped(found, False)
            kept = spread_over_faces(found, guess, TRANSFERS)
            parts.append(found.take(kept, axis=0))
            seconds.append(guess[kept])
        order = np.argsort(np.concatenate(seconds), kind="stable")
        return self.edges_of(stack(parts).take(order, axis=0), np.concatenate(seconds)[order])

    def edges_of(self, transfers: NDArray[Push], seconds: Floats) -> Edges:
        crossings = np.flatnonzero(self.in_the_way(transfers, self._both, self._lead))
        rows, places = np.divmod(crossings, len(self._both))
        bounds = np.searchsorted(rows, np.arange(len(transfers) + 1))
        return Edges(transfers, seconds, places.astype(np.int32), bounds)


def stack(parts: Sequence[NDArray[Push]]) -> NDArray[Push]:
    """Arrays of transfers as one, filled up to the widest."""
    width = max([1, *(part.shape[1] for part in parts)])
    rows, done = np.zeros((sum(map(len, parts)), width), Push), 0
    for part in parts:
        rows[done : done + len(part), : part.shape[1]], done = part, done + len(part)
    return rows


def spread_over_faces(found: NDArray[Push], seconds: Floats, most: int) -> NDArray[np.int64]:
    """The quickest transfers, but with some for every first face, since few may be reachable."""
    order = np.argsort(seconds, kind="stable")
    faces = found["shape"][order, 0]
    rank = np.zeros(len(order), int)
    for face in np.unique(faces) if len(order) > most else ():
        rank[faces == face] = 1 + np.arange(np.count_nonzero(faces == face))
    return order[np.sort(np.argsort(rank > most // 12, kind="stable")[:most])]
