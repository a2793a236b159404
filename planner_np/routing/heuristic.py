"""How far a goal is in free space, by a table of Reeds–Shepp lengths."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, entry, kernel
from planner_np.geometry.curves import MAX_WORDS, Word, reeds_shepp_length, word_length
from planner_np.geometry.poses import Pose, norm, rough_yaw, seen_from
from planner_np.motion.limits import RobotKind
from planner_np.routing.steering import STEERED_WORDS, put_cheapest_first, steer

# The table covers a quarter of the plane, in turning radii; the rest follows by reflection.
TABLE_CELL = 0.1
TABLE_CELLS = 26
HEADINGS = 36

Table = NDArray[np.float32]  # (TABLE_CELLS, TABLE_CELLS, HEADINGS)


@by_reference
class Lengths(NamedTuple):
    table: Table
    words: NDArray[Word]  # scratch space, so each thread needs its own


def free_lengths() -> Lengths:
    return Lengths(_table(), np.zeros(STEERED_WORDS, Word))


@functools.cache
def _table() -> Table:
    lengths = np.zeros((TABLE_CELLS, TABLE_CELLS, HEADINGS), np.float32)
    fill_lengths(lengths, np.zeros(MAX_WORDS, Word))
    return lengths


@entry
def fill_lengths(lengths: Table, words: NDArray[Word]) -> None:
    for turn in range(HEADINGS):
        yaw = turn * math.tau / HEADINGS
        for x in range(TABLE_CELLS):
            for y in range(TABLE_CELLS):
                goal = Pose(complex(x, y) * TABLE_CELL, complex(math.cos(yaw), math.sin(yaw)))
                lengths[x, y, turn] = reeds_shepp_length(Pose(0j, 1 + 0j), goal, 1.0, words)


@kernel
def free_length(lengths: Lengths, kind: RobotKind, start: Pose, goal: Pose, spare: float) -> float:
    """About the length of the shortest curve that reverses at most `spare`."""
    length = _looked_up(lengths.table, start, goal, kind.transit_radius)
    if length <= spare:
        return length
    put_cheapest_first(kind, lengths.words, steer(kind, start, goal, spare, lengths.words))
    return word_length(lengths.words[0])


@kernel
def _looked_up(lengths: Table, start: Pose, goal: Pose, radius: float) -> float:
    seen = seen_from(start, goal)
    offset, yaw = seen.position * (1 / (radius * TABLE_CELL)), rough_yaw(seen.heading)
    if offset.real * offset.imag < 0:
        yaw = -yaw
    x, y = abs(offset.real), abs(offset.imag)
    shrink = min(1.0, (TABLE_CELLS - 1) / max(x, y, 1.0))
    turn = math.floor(yaw * HEADINGS / math.tau + 0.5) % HEADINGS
    near = lengths[int(x * shrink + 0.5), int(y * shrink + 0.5), turn]
    return near * radius + (1 - shrink) * norm(seen.position)
