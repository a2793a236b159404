"""A lookup table of a MuSHR's transits across an empty floor to a square, the preferred first.

Finding a family of curves takes 50 µs, and a policy wants one for each of 20,000 pairs of poses.
The nearest page of the table, stretched to fit, is a hundred times cheaper, and nearly as good.
"""

from __future__ import annotations

import cmath
import functools
import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from planner_np.base.caches import cache_directory, keep, recall
from planner_np.base.kernels import entry, kernel, stamp_of
from planner_np.base.records import Record
from planner_np.geometry.curves import ARCS, Word, word_length
from planner_np.geometry.poses import Pose, drive, locate, norm, rough_yaw
from planner_np.model.parts import Object, Robot, Workspace
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.motion.segments import NOBODY
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import Schedule
from planner_np.routing.families import Ends, PathCache, look_up
from planner_np.timetable.table import Timetable, stand_in

# The goals cover the half plane to the robot's left; the rest follows by reflection.
SPACING, REACH, TURNS = 0.16, 20, 24  # metres; pages each way from the robot; headings
TEMPLATES = 20  # curves on a page
MARKS = 16  # along a curve, evenly spaced, with both its ends
GRAIN = 0.045  # metres in a unit of a mark
NOSE = 0.24  # a MuSHR is about two discs: one round its axle, and one this far ahead


class Template(Record):
    """A curve, from the origin."""

    seconds: np.float32  # inf if the page has no more
    marks: Annotated[NDArray[np.int8], (MARKS, 4)]  # x and y of the axle, and of the nose


CurveTable = NDArray[Template]  # (2, 2 * REACH + 1, REACH + 1, TURNS, TEMPLATES)
FRESH, LEAVING = range(2)  # its volumes: for a robot that has not moved, and one behind a square


@functools.cache
def curve_table() -> CurveTable:
    """It takes some seconds to draw, and is then kept on disk."""
    shape = 2, 2 * REACH + 1, REACH + 1, TURNS, TEMPLATES
    path = cache_directory("curves") / stamp_of(__name__)
    if content := recall(path):
        return np.frombuffer(content, Template).reshape(shape).copy()
    room = Workspace(40.0, 40.0, origin=(-20.0, -20.0))
    world = build_world(Scene(room, (Robot((0, 0, 0)),), (Object((5, 5, 0), (9, 5, 0)),)))
    schedule, pages = Schedule(world, SearchSettings(), 0), np.zeros(shape, Template)
    square = int(world.faces[0][0])
    for volume, gear, behind in ((FRESH, 0.0, NOBODY), (LEAVING, -1.0, square)):
        _draw(schedule.table, schedule.tools.cache, gear, behind, square, pages[volume])
    keep(path, pages.tobytes())
    return pages


@kernel
def page_for(pages: NDArray[Template], goal: Pose) -> tuple[NDArray[Template], complex]:
    """A volume's page nearest to a goal on the left, and the position at which its curves end."""
    cells = goal.position * (1 / SPACING)
    cells *= min(1.0, REACH / max(abs(cells.real), cells.imag, 1.0))
    x, y = math.floor(cells.real + 0.5), math.floor(cells.imag + 0.5)
    turn = math.floor(rough_yaw(goal.heading) * TURNS / math.tau + 0.5) % TURNS
    return pages[x + REACH, y, turn], complex(x, y) * SPACING


@entry
def _draw(
    table: Timetable,
    cache: PathCache,
    gear: float,
    behind: int,
    square: int,
    pages: NDArray[Template],
) -> None:
    stand_in(table, 0)
    for x in range(2 * REACH + 1):
        for y in range(REACH + 1):
            for turn in range(TURNS):
                position = complex(x - REACH, y) * SPACING
                goal = Pose(position, cmath.rect(1.0, turn * math.tau / TURNS))
                ends = Ends(Pose(0j, 1 + 0j), gear, behind, goal, square, math.inf)
                slot = look_up(table, cache, ends, TEMPLATES)
                for curve in range(TEMPLATES):
                    template = pages[x, y, turn, curve]
                    template.seconds = math.inf
                    if curve < cache.families[slot].count:
                        template.seconds = cache.families[slot].seconds[curve]
                        _mark(cache.curves[slot, curve], template)


@kernel
def _mark(word: Word, template: Template) -> None:
    for mark in range(MARKS):
        pose, left = Pose(0j, 1 + 0j), word_length(word) * mark / (MARKS - 1)
        for arc in range(ARCS):
            part = min(left, abs(word.lengths[arc]))
            pose = drive(pose, word.curvatures[arc], math.copysign(part, word.lengths[arc]))
            left -= part
        for column, point in ((0, pose.position), (2, locate(pose, NOSE + 0j))):
            units = point * min(1 / GRAIN, 127 / max(norm(point), GRAIN))
            template.marks[mark, column] = round(units.real)
            template.marks[mark, column + 1] = round(units.imag)
