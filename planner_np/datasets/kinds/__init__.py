"""Kinds of scene, each drawn from a random seed.

No draw is shown to a planner. Each is built with room to push, so that most have a plan.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from planner_np.base.errors import require_range
from planner_np.datasets.extras import with_extras
from planner_np.datasets.kinds import (
    buildings,
    choices,
    formations,
    regions,
    rooms,
    scattered,
    tiled,
    traffic,
)
from planner_np.model.parts import MAX_OBJECTS, MAX_ROBOTS
from planner_np.model.scene import Scene
from planner_np.model.settings import MAX_SEED
from planner_np.model.validation import require_name

OBJECTS_FOR_A_ROBOT = 9  # a larger job gets a larger team, unless one is asked for


class SceneKind(NamedTuple):
    """How to draw a scene with given numbers of objects and robots, and their usual ranges."""

    draw: Callable[[Generator, int, int], Scene]
    objects: tuple[int, int]
    robots: tuple[int, int] = (2, 4)

    def sizes(self, rng: Generator, objects: int | None, robots: int | None) -> tuple[int, int]:
        """The numbers of objects and robots, drawn where none is given."""
        low, high = zip(self.objects, self.robots, strict=True)
        usual_objects, usual_robots = rng.integers(low, high, endpoint=True).tolist()
        objects = usual_objects if objects is None else objects
        require_range("objects", objects, min(self.objects[0], 1), MAX_OBJECTS, whole=True)
        if robots is None:
            robots = min(max(usual_robots, math.ceil(objects / OBJECTS_FOR_A_ROBOT)), MAX_ROBOTS)
        require_range("robots", robots, 1, MAX_ROBOTS, whole=True)
        return objects, robots


KINDS = {
    "scatter": SceneKind(scattered.scatter, (8, 14), (4, 4)),
    "walls": SceneKind(scattered.walls, (8, 14), (4, 4)),
    "shapes": SceneKind(scattered.shapes, (6, 10), (4, 4)),
    "dense": SceneKind(scattered.dense, (18, 26), (4, 4)),
    "halls": SceneKind(scattered.halls, (40, 60), (8, 8)),
    "tiles": SceneKind(tiled.tiles, (36, 48), (8, 12)),
    "walled-tiles": SceneKind(tiled.walled_tiles, (36, 48), (8, 12)),
    "lanes": SceneKind(scattered.lanes, (20, 60), (4, 8)),
    "pillars": SceneKind(scattered.pillars, (1, 6), (1, 3)),
    "pallets": SceneKind(formations.pallets, (9, 16)),
    "wall-rows": SceneKind(formations.wall_rows, (8, 12)),
    "letters": SceneKind(formations.letters, (12, 22)),
    "unpacking": SceneKind(formations.unpacking, (8, 12)),
    "crowd": SceneKind(formations.crowd, (9, 12), (8, 8)),
    "doors": SceneKind(rooms.doors, (5, 8)),
    "corridor": SceneKind(rooms.corridor, (4, 6), (2, 3)),
    "aisles": SceneKind(rooms.aisles, (6, 10)),
    "apart": SceneKind(rooms.apart, (6, 10)),
    "closet": SceneKind(rooms.closet, (3, 6), (2, 2)),
    "widening-doors": SceneKind(rooms.widening_doors, (1, 1), (1, 1)),
    "alike": SceneKind(choices.alike, (9, 16)),
    "colours": SceneKind(choices.colours, (8, 12)),
    "sorting": SceneKind(choices.sorting, (8, 12)),
    "hidden-bays": SceneKind(regions.hidden_bays, (1, 6), (1, 3)),
    "l-bays": SceneKind(regions.l_bays, (1, 6), (1, 3)),
    "corner-bays": SceneKind(regions.corner_bays, (2, 6), (1, 3)),
    "tight-bays": SceneKind(regions.tight_bays, (1, 6), (1, 3)),
    "clearing": SceneKind(regions.clearing, (4, 10), (1, 3)),
    "clutter": SceneKind(choices.clutter, (8, 12)),
    "buildings": SceneKind(buildings.buildings, (3, 8)),
    "traffic": SceneKind(traffic.traffic, (0, 0), (8, 20)),
}


def draw_kind(
    kind: str,
    rng: int | Generator,
    objects: int | None = None,
    robots: int | None = None,
    *,
    extras: Collection[str] = (),
) -> Scene:
    """Draw a random scene of one of the kinds that `multipush generate` knows.

    Args:
        kind: Its name, one of the keys of `KINDS`. Of a series, one scene is drawn.
        rng: A seed, or a NumPy generator.
        objects: How many; by default drawn from the kind's range. The room grows to hold them.
        robots: Likewise.
        extras: The names of other robots or further demands to add, as for `--with`.

    Example:
        >>> errand = draw_kind("doors", 0, extras=["differential", "home"])
        >>> errand.robot_model.drive
        'differential'
    """
    require_name("kind", kind, KINDS)
    rng = np.random.default_rng(rng)
    scene = replace(KINDS[kind].draw(rng, *KINDS[kind].sizes(rng, objects, robots)), name=kind)
    return with_extras(scene, extras, int(rng.integers(MAX_SEED))) if extras else scene
