"""Small scenes that can be solved, but only just. `spare` widens each by so many metres."""

import math
from dataclasses import replace

import numpy as np
import shapely

import multipush_jax as mp
from planner_np.model.parts import Region

ROVER = mp.RobotModel(0.16, 0.16, 0.3, drive="differential", push_radius=0.7)


def block(left, bottom, right, top):
    return shapely.box(left, bottom, right, top).exterior.coords[:-1]


def passing_bay(rng, spare):
    """Two rovers meet head-on in a corridor that has one bay."""
    length, width = rng.uniform(6, 9), rng.uniform(0.5, 0.6) + spare
    bay = rng.uniform(2, length - 3)
    walls = [block(0, 0, bay, 0.8), block(bay + 1 + spare, 0, length, 0.8)]
    ends = [(x, 0.8 + width / 2) for x in (0.5, length - 0.5)]
    robots = [
        mp.Robot((*ends[side], side * math.pi), goal=(*ends[1 - side], side * math.pi))
        for side in (0, 1)
    ]
    return mp.Scene(mp.Workspace(length, 0.8 + width, obstacles=walls), robots, robot_model=ROVER)


def cluttered_passage(rng, spare):
    """Neither crate can be passed where it lies."""
    end, half = rng.uniform(4, 5.5), rng.uniform(0.49, 0.55) + spare / 2
    walls = [block(1.5, 0, end, 2 - half), block(1.5, 2 + half, end, 4)]
    crates = [mp.Object((x, 2, 0), "anywhere", size=0.45) for x in (1.9, end - 0.5)]
    rover = mp.Robot((0.6, rng.uniform(1, 3), 1.0), goal=(end + 2, 0.7, 0))
    return mp.Scene(mp.Workspace(end + 2.6, 4, obstacles=walls), [rover], crates, robot_model=ROVER)


def parking_slot(rng, spare):
    length, x = rng.uniform(0.72, 0.85) + spare, rng.uniform(1.8, 2.4)
    kerbs = [block(0, 0, x, 0.34), block(x + length, 0, 5, 0.34)]
    car = mp.Robot((0.7, 1, 0), goal=(x + length / 2 - 0.12, 0.19, 0))
    return mp.Scene(mp.Workspace(5, 2.2, obstacles=kerbs), [car])


def crate_in_the_door(rng, spare):
    """It is at its goal already, and has to leave for the other to pass."""
    y, half = rng.uniform(1.6, 2.4), rng.uniform(0.28, 0.33) + spare / 2
    walls = [block(3, 0, 3.2, y - half), block(3, y + half, 3.2, 4)]
    crates = [((3.1, y, 0), (3.1, y, 0)), ((1.5, y, 0), (rng.uniform(4.5, 5), y, 0))]
    objects = [mp.Object(*crate, size=0.35) for crate in crates]
    room = mp.Workspace(6.5, 4, obstacles=walls)
    return mp.Scene(room, [mp.Robot((0.5, 0.6, 0))], objects, robot_model=ROVER)


def never_reversing(rng, spare):
    y = rng.uniform(1, 3)
    box = mp.Object((2, y, 0), (rng.uniform(3.5, 4.5), y, 0), size=0.25)
    model = replace(ROVER, max_reverse=spare / 4)
    return mp.Scene(mp.Workspace(5, 4), [mp.Robot((0.6, 2, 0))], [box], robot_model=model)


def region_in_a_lane(rng, spare):
    half, x = 0.168 + rng.uniform(0, 0.01) + spare / 2, rng.uniform(3, 4)
    walls = [block(0, 0, 6, 2 - half), block(0, 2 + half, 6, 4)]
    box = mp.Object((rng.uniform(1.3, 2), 2, 0), Region(block(x, 1.7, x + 0.5, 2.3)))
    return mp.Scene(mp.Workspace(6, 4, obstacles=walls), [mp.Robot((0.5, 2, 0))], [box])


def region_beside_a_dock(rng, spare):
    """At some of its headings, the docked robot covers the region."""
    x, y, side = *rng.uniform(2.5, 3.2, 2), 0.24 + spare
    box = mp.Object((1.5, 1.5, rng.uniform(0, 1.5)), Region(block(x, y, x + side, y + side)))
    robots = [mp.Robot((0.5, 0.5, 0)), mp.Robot((4.4, 0.6, 2), goal=(x - 0.15, y + 0.45))]
    return mp.Scene(mp.Workspace(5, 5), robots, [box])


def wall_to_the_edge(rng, spare):
    x, y = rng.uniform(1, 5) + spare, rng.uniform(3, 6)
    room = mp.Workspace(14, 10, "overhang", [block(x, y, 14, y + 0.1)])
    start, goal = ((rng.uniform(10, 13), y + side, rng.uniform(-3, 3)) for side in (2, -1.5))
    return mp.Scene(room, [mp.Robot(start, goal=goal)])


KINDS = (
    passing_bay,
    cluttered_passage,
    parking_slot,
    crate_in_the_door,
    never_reversing,
    region_in_a_lane,
    region_beside_a_dock,
    wall_to_the_edge,
)


def mirrored(scene):
    def flip(place):
        if isinstance(place, Region):
            return Region([flip(corner) for corner in place.inside])
        if place is None or isinstance(place, str):
            return place
        return (scene.workspace.width - place[0], place[1], *(math.pi - yaw for yaw in place[2:]))

    walls = [[flip(corner) for corner in wall] for wall in scene.workspace.obstacles]
    robots, objects = (
        [replace(body, start=flip(body.start), goal=flip(body.goal)) for body in bodies]
        for bodies in (scene.robots, scene.objects)
    )
    room = replace(scene.workspace, obstacles=walls)
    return replace(scene, workspace=room, robots=robots, objects=objects)


def loosened(scene):
    """Goals take any heading, and regions grow."""

    def loosen(goal):
        if isinstance(goal, Region):
            return Region(block(*shapely.Polygon(goal.inside).buffer(0.1).bounds))
        return goal[:2] if isinstance(goal, tuple) else goal

    robots, objects = (
        [replace(body, goal=loosen(body.goal)) for body in bodies]
        for bodies in (scene.robots, scene.objects)
    )
    return replace(scene, robots=robots, objects=objects)


def variants(kind, seed):
    """A scene, and three that are no harder."""
    scene, widened = (kind(np.random.default_rng(seed), spare) for spare in (0.0, 0.04))
    return {
        "plain": scene,
        "mirrored": mirrored(scene),
        "widened": widened,
        "loosened": loosened(scene),
    }
