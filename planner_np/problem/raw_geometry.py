"""Poses, outlines, robots and the room as arrays, for a network that learns its own features."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.geometry.poses import Pose, pose_of
from planner_np.model.frames import Floats, place
from planner_np.model.obstacles import indexed
from planner_np.model.parts import MAX_OBJECT_CORNERS, Workspace
from planner_np.model.push_tables import OBJECTS, PUSHES, SLOTS, Geometry, PushTables
from planner_np.model.scene import Scene
from planner_np.motion.world import World
from planner_np.problem.library import Library

GRID = 32  # cells along each side of the room
MODEL_FIELDS = (
    "front",
    "rear",
    "width",
    "wheelbase",
    "transit_radius",
    "push_radius",
    "transit_speed",
    "push_speed",
    "reversal_pause",
    "turn_rate",
    "is_differential",
)


def blank_geometry(team: int) -> Geometry:
    def zeros(*sizes: int) -> NDArray[np.float32]:
        return np.zeros(sizes, np.float32)

    return Geometry(
        bounds=zeros(4),
        has_walls=np.zeros((), bool),
        space=zeros(GRID, GRID),
        models=zeros(team, len(MODEL_FIELDS)),
        outlines=zeros(OBJECTS, MAX_OBJECT_CORNERS, 2),
        goals=zeros(OBJECTS, 3),
        contacts=zeros(PUSHES, 3),
        stops=zeros(PUSHES + team, 3),
        places=zeros(PUSHES + OBJECTS, 3),
    )


def room_geometry(scene: Scene, team: int, fixed: Mapping[int, Floats]) -> Geometry:
    """With nothing to push. `fixed` has the poses of the objects that stay where they are."""
    found, robots = blank_geometry(team), np.arange(len(scene.robots))
    found.bounds[:], found.has_walls[()] = (
        scene.workspace.bounds,
        scene.workspace.boundary == "walls",
    )
    found.models[robots] = [[getattr(each, name) for name in MODEL_FIELDS] for each in scene.models]
    found.stops[PUSHES + robots] = [robot.start for robot in scene.robots]
    shapes = [shapely.Polygon(place(scene.objects[item].outline, at)) for item, at in fixed.items()]
    found.space[:] = _space(scene.workspace, shapes)
    return found


def geometry_of(
    world: World, library: Library, slots: NDArray[np.int64], items: list[int], tables: PushTables
) -> Geometry:
    """`slots` are the tables' numbers for the library's pushes, and `items` their objects."""
    scene = world.scene
    robots, numbers = np.arange(len(scene.robots)), np.arange(len(items))
    lying = _rows(world.object_pose(library.places[: len(scene.objects)]))
    fixed = {item: pose for item, pose in enumerate(lying) if item not in items}
    found = room_geometry(scene, len(tables.free), fixed)
    arrivals = library.places[library.stops["place"][: len(slots)]]
    found.contacts[slots] = _rows(pose_of(library.pushes))
    found.stops[np.append(slots, PUSHES + robots)] = _rows(pose_of(library.stops))
    found.places[slots], found.places[PUSHES + numbers] = (
        _rows(world.object_pose(arrivals)),
        lying[items],
    )
    found.goals[numbers] = found.places[numbers * SLOTS + tables.left[numbers * SLOTS] - 1]
    for number, item in enumerate(items):
        corners = np.asarray(scene.objects[item].outline)
        found.outlines[number] = corners.take(range(MAX_OBJECT_CORNERS), axis=0, mode="clip")
    return found


def _rows(poses: Pose) -> NDArray[np.float64]:
    return np.stack([poses.position.real, poses.position.imag, np.angle(poses.heading)], -1)


def _space(room: Workspace, others: list[shapely.Polygon]) -> NDArray[np.float64]:
    """To the nearest obstacle, other object or edge."""
    low, high = np.reshape(room.bounds, (2, 2))
    centres = low + (high - low) * (np.indices((GRID, GRID)).reshape(2, -1).T + 0.5) / GRID
    space = np.minimum(centres - low, high - centres).min(axis=1)
    tree = shapely.STRtree([*indexed(room.obstacles).shapes, *others])
    (cells, _), distances = tree.query_nearest(shapely.points(centres), return_distance=True)
    np.minimum.at(space, cells, distances)
    return space.reshape(GRID, GRID)
