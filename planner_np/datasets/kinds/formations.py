"""Jobs that build a formation in an open room, or take one apart."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from planner_np.datasets.drawing import Box, rounded
from planner_np.datasets.kinds.site import Site, deliveries, grid, grown, spaced, squares
from planner_np.model.parts import DEFAULT_SIZE, Pose
from planner_np.model.scene import Scene

FLOOR_EACH = 0.8  # square metres for each scattered object
WALL_ROW = DEFAULT_SIZE / 2 + 0.02  # metres from a wall to the centres of a row along it
LETTERS_IN_LINE = 5
# Rows from the top. The marks make up any number of dots.
FONT = {
    "C": "###|#|#|#|###",
    "E": "###|#|##|#|###",
    "F": "###|#|##|#|#",
    "H": "#.#|#.#|###|#.#|#.#",
    "I": "#|#|#|#|#",
    "L": "#|#|#|#|###",
    "O": "###|#.#|#.#|#.#|###",
    "P": "###|#.#|###|#|#",
    "T": "###|.#|.#|.#|.#",
    "U": "#.#|#.#|#.#|#.#|###",
}
MARKS = ("||||#", "|#||#|", "||###||", "#|#|#||#")


def pallets(rng: Generator, objects: int, robots: int) -> Scene:
    pitch = spaced(rng)
    return _build(rng, grid(objects, math.ceil(math.sqrt(objects)), (pitch, pitch)), robots)


def letters(rng: Generator, objects: int, robots: int) -> Scene:
    pitch = spaced(rng)
    dots: list[Pose] = []
    written = 0
    while left := objects - len(dots):
        fitting = [glyph for glyph in FONT.values() if glyph.count("#") <= left]
        glyph = fitting[rng.integers(len(fitting))] if fitting else MARKS[left - 1]
        line, place = divmod(written, LETTERS_IN_LINE)
        dots += [
            (pitch * (4.5 * place + column), -pitch * (7 * line + row), 0.0)
            for row, cells in enumerate(glyph.split("|"))
            for column, cell in enumerate(cells)
            if cell == "#"
        ]
        written += 1
    return _build(rng, dots, robots)


def unpacking(rng: Generator, objects: int, robots: int) -> Scene:
    """The rows stand apart, since only an object with room on two opposite sides can leave."""
    columns = math.ceil(math.sqrt(2.5 * objects))
    rows = grid(objects, columns, (spaced(rng), rng.uniform(1.2, 1.4)))
    site, starts, yard = _room_around(rng, rows)
    return site.scene(deliveries(starts, site.goals(squares(objects), starts, yard)), robots)


def wall_rows(rng: Generator, objects: int, robots: int) -> Scene:
    pitch, first = spaced(rng), rng.uniform(1.3, 1.6)
    length = first + pitch * math.ceil(objects / 2) + 1
    site = Site(rng, (max(length, 4.5), max(length, 5.5)))
    site.team = site.team[1:]  # the first corner lies between the rows
    goals = grid(objects // 2, objects, (pitch, 0), (first, WALL_ROW))
    goals += grid(objects - len(goals), 1, (0, pitch), (WALL_ROW, first))
    starts = site.starts(squares(objects), (0.5, 0.5, site.width, site.height))
    return site.scene(deliveries(starts, goals), robots)


def crowd(rng: Generator, objects: int, robots: int) -> Scene:
    site = Site(rng, grown(objects, holds=12))
    columns, pitch = math.ceil(math.sqrt(1.3 * objects)), rng.uniform(0.5, 0.6)
    corner = (site.width - pitch * (columns - 1)) / 2, 1.1
    starts = site.starts(squares(objects), (0, 0.3 * site.height, site.width, site.height))
    return site.scene(deliveries(starts, grid(objects, columns, (pitch, pitch), corner)), robots)


def _build(rng: Generator, formation: Sequence[Pose], robots: int) -> Scene:
    site, goals, yard = _room_around(rng, formation)
    return site.scene(deliveries(site.starts(squares(len(goals)), yard), goals), robots)


def _room_around(rng: Generator, formation: Sequence[Pose]) -> tuple[Site, list[Pose], Box]:
    """A room, the formation's poses in it, and a yard beyond them for as many objects."""
    poses = np.array(formation) - np.min(formation, axis=0)
    (across, up, _), (side, below) = poses.max(axis=0), rng.uniform(1.8, 2.4, 2)
    width, near = across + 2 * side, below + up + 0.4
    site = Site(rng, (width, near + 2 + FLOOR_EACH * len(poses) / (width - 1.5)))
    shifted = [rounded(pose) for pose in np.add(poses, (side, below, 0))]
    return site, shifted, (0, near, site.width, site.height)
