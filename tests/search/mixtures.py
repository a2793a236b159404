"""Small random scenes that mix every key of the format. Nearly all `ROOMY` ones have a plan."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from planner_np.base.errors import InputError
from planner_np.model.frames import place
from planner_np.model.scene import Scene

# Metres, like every length here, before the whole scene is scaled.
BAY = 0.6  # half of a region's side
ATTEMPTS = 200


class Room(NamedTuple):
    """How much of it there is. A pair is the least and the most."""

    sides: tuple
    body_gap: float  # between the middles of two starts, or of two goals
    wall_gap: float  # from the middle of a start or a goal
    door: tuple
    max_reverse: tuple


ROOMY = Room(sides=(6, 9), body_gap=0.9, wall_gap=1.0, door=(1, 1.8), max_reverse=(0.6, 3))
CRAMPED = Room(sides=(3, 5.5), body_gap=0.3, wall_gap=0.25, door=(0.3, 1), max_reverse=(0.15, 1.5))


class Crowded(Exception):
    """The floor has no spot left."""


def draw_mixture(rng, room=ROOMY):
    """A valid scene of 0 to 5 objects and 1 to 4 robots, from a seed or a generator."""
    rng = np.random.default_rng(rng)
    objects, robots = rng.integers(0, 6), rng.integers(1, 5)
    while True:
        try:
            return Mixture(rng, room).scene(objects, robots)
        except (Crowded, InputError):
            continue


class Mixture:
    def __init__(self, rng, room):
        self.room = room
        self.rng, self.scale = rng, rng.choice([1, 1, 1, 1, 0.5, 3])
        self.size = rng.uniform(*room.sides, 2)
        self.origin = rng.uniform(-20, 20, 2) * self.chance(0.3)
        self.obstacles = [self.block() for _ in range(rng.choice([0, 0, 1, 2]))]
        if self.chance(0.25):
            self.obstacles = self.wall_with_a_door()
        self.walls = shapely.union_all(
            [shapely.box(0, 0, *self.size).boundary, *map(shapely.Polygon, self.obstacles)]
        )
        self.starts, self.goals = [], []

    def scene(self, objects, robots):
        team = [self.robot(f"r{i + 1}", must_go=objects == i == 0) for i in range(robots)]
        items = self.objects(objects)
        is_cut = self.chance(0.05)
        for item in items:
            if self.chance(0.25):
                names = self.rng.permutation([robot["name"] for robot in team]).tolist()
                item["pushers"] = names[: self.rng.integers(1, robots + 1)] + ["gone"] * is_cut
        if self.chance(0.4):
            order = self.rng.permutation(objects)
            for rank, i in enumerate(order):
                if earlier := [f"b{j + 1}" for j in order[:rank] if self.chance(0.4)]:
                    items[i]["after"] = earlier
        workspace = {
            "origin": self.lengths(self.origin),
            "width": self.lengths(self.size[0]),
            "height": self.lengths(self.size[1]),
            "boundary": self.pick("walls", "walls", "overhang"),
            "obstacles": [self.points(corners) for corners in self.obstacles],
        }
        return Scene(
            workspace,
            team,
            items,
            self.model() if self.scale != 1 or self.chance(0.6) else {},
            clearance=self.lengths(self.pick(0.03, 0.03, 0, 0.06)),
            goal_tolerance=self.pick(0.01, 0.01, 0.03),
            absent=["gone"] * is_cut,
        )

    def robot(self, name, must_go):
        start = self.spot(self.starts)
        robot = {"name": name, "start": self.pose(start)}
        if self.chance(0.5):
            is_whole = self.chance(0.7)
            robot["model"] = {k: v for k, v in self.model().items() if is_whole or self.chance(0.4)}
        if must_go or self.chance(0.4):
            if not must_go and self.chance(0.4) and self.is_apart(start, self.goals, 0):
                robot["goal"] = "start"
                self.goals.append((start, 0))
            else:
                robot["goal"] = self.pose(self.spot(self.goals))[: self.pick(2, 3)]
        return robot

    def model(self):
        ranges = {
            "front": (0.14, 0.42),
            "rear": (0.05, 0.2),
            "width": (0.2, 0.36),
            "wheelbase": (0.2, 0.3),
            "transit_radius": (0.4, 1.2),
            "push_radius": (0.5, 1.6),
            "transit_speed": (0.1, 0.5),
            "push_speed": (0.08, 0.3),
        }
        if self.chance(0.25):
            ranges["max_reverse"] = self.room.max_reverse
        model = {key: self.lengths(self.rng.uniform(*span)) for key, span in ranges.items()}
        if self.chance(0.1):
            model["bumper_friction"] = self.pick(0.4, 1)
        return model | {
            "drive": self.pick("ackermann", "differential"),
            "turn_rate": self.pick(0.1, 0.5, 1, 1, 2.5),
            "reversal_pause": self.pick(0, 0.8, 0.8, 2),
        }

    def objects(self, count):
        items, shared_shape, region, in_region = [], self.shape(), None, 0
        for i in range(count):
            item = {"name": f"b{i + 1}", "start": self.pose(self.spot(self.starts))}
            kind = self.pick("pose", "pose", "place", "group", "group", "region", "anywhere")
            item |= shared_shape | {"group": "red"} if kind == "group" else self.shape()
            if kind == "region":
                region = region if in_region % 2 else self.region()  # two objects to each
                item["goal"], in_region = region, in_region + 1
            elif kind == "anywhere":
                item["goal"] = kind
            else:
                is_place = kind == "place" or (kind == "group" and self.chance(0.3))
                item["goal"] = self.pose(self.spot(self.goals))[: 2 if is_place else 3]
            items.append(item)
        return items

    def shape(self):
        count = self.rng.integers(3, 7)
        angles = (np.arange(count) + self.rng.uniform(-0.15, 0.15, count)) * math.tau / count
        corners = 0.12 * (np.c_[np.cos(angles), np.sin(angles)] + self.rng.uniform(-0.5, 0.5, 2))
        return self.pick(
            {} if self.scale == 1 else {"size": self.lengths(0.15)},
            {"size": self.lengths(self.rng.uniform(0.12, 0.3))},
            {"size": self.lengths(self.rng.uniform(0.12, 0.3, 2))},
            {"polygon": self.lengths(corners[:: self.pick(1, -1)])},
        )

    def region(self):
        square = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
        notched = [(1, 0.4), (0.4, 0.4), (0.4, 1), *square[1:]]
        corners = BAY * np.array(self.pick(square, notched))
        return {"inside": self.points(place(corners, self.spot(self.goals, BAY)))}

    def block(self):
        corners = self.pick(
            [(0.4, 0.12), (-0.4, 0.12), (-0.4, -0.12), (0.4, -0.12)],
            [(0.25, 0), (-0.15, 0.2), (-0.15, -0.2)],
            [(0, 0), (0.6, 0), (0.6, 0.15), (0.15, 0.15), (0.15, 0.6), (0, 0.6)],
        )
        return place(corners, (*self.rng.uniform(1, self.size - 1), self.rng.uniform(-3, 3)))

    def wall_with_a_door(self):
        x, middle = self.size * self.rng.uniform(0.4, 0.6, 2)
        half = self.rng.uniform(*self.room.door) / 2
        return [
            np.array([(x, low), (x + 0.12, low), (x + 0.12, high), (x, high)])
            for low, high in [(0, middle - half), (middle + half, self.size[1])]
        ]

    def spot(self, taken, extent=0):
        """A pose clear of the walls and of those `taken`, to which it is added."""
        for _ in range(ATTEMPTS):
            pose = np.array([*self.rng.uniform(0, self.size), self.rng.uniform(-3.14, 3.14)])
            is_clear = self.walls.distance(shapely.Point(pose[:2])) >= self.room.wall_gap
            if is_clear and self.is_apart(pose, taken, extent):
                taken.append((pose, extent))
                return pose
        raise Crowded

    def pose(self, spot):
        return [*self.points(spot[:2]), round(spot[2], 3)]

    def points(self, points):
        return self.lengths(points + self.origin)

    def lengths(self, lengths):
        return np.round(self.scale * np.asarray(lengths, float), 3).tolist()

    def chance(self, share):
        return bool(self.rng.random() < share)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def is_apart(self, pose, taken, extent):
        gap = self.room.body_gap + extent
        return all(math.dist(pose[:2], other[:2]) >= gap + own for other, own in taken)
