"""Space-time Hybrid A*, for the transits that no analytic curve serves.

A pushing pose has an object right in front of it, and often more around, so a shot straight at it
seldom lands. A small tree of approaches is first grown backward from it, and shots aim at those.

A long way is searched first as if all the others had finished, and then given its waits. Waiting
multiplies the states, so only a short way is searched among them from the start.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.curves import (
    IN_PLACE,
    Word,
    pivot_words,
    word_length,
)
from planner_np.geometry.poses import Pose, locate, norm, pose_of, set_pose
from planner_np.motion.descent import descend
from planner_np.motion.families import Ends
from planner_np.motion.floor import Floor, aim_floor, floor_distance, room_at
from planner_np.motion.heap import heap_pop, heap_push
from planner_np.motion.heuristic import Lengths, free_length
from planner_np.motion.lattice import (
    COARSE,
    FINE,
    REFINED,
    Lattice,
    Node,
    Resolution,
    expand,
    lay_trail,
    may_expand,
    plant,
)
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import add_arc, add_word
from planner_np.motion.plugs import find_plugs
from planner_np.motion.segments import NOBODY, Segment, set_times, within
from planner_np.motion.shortcuts import try_shortcuts
from planner_np.motion.steering import STEERED_WORDS, limit_reversing, put_cheapest_first, steer
from planner_np.motion.timetable import (
    Timetable,
    delay,
    driver,
    last_segment,
    lay_drive,
    obstructed,
)
from planner_np.motion.waiting import Leg, try_route

GREED = 1.6  # the heuristic's weight
APPROACH_SHARE = 4  # one iteration in so many grows the tree of approaches
AIMS = 8  # approaches compared for each shot
NEAR_CONTACT = 1.0  # metres for a MuSHR: how far from either end the refinement reaches
TIMINGS = 12  # shots that may land and then fail to be timed, before the search gives up
EXTRA_ITERATIONS = 20  # spent on finding a quicker route, once there is one
ROOM_SIZE = 8.0  # metres for a MuSHR: the paper's iterations are for a way up to this long
LEAST_LONG_WAY = 3.0  # metres for a MuSHR added to a long way, which gets those for each metre
LONG_APPROACHES = 100  # iterations that grow its approaches, at the lowest effort
NARROW = 2.5  # half widths to the nearest wall, within which a long way is refined
LEAP = 24  # the most primitives that are smoothed into one curve


class Guides(NamedTuple):
    lengths: Lengths
    floor: Floor
    words: NDArray[Word]  # scratch space
    kind: RobotKind


class Manner(NamedTuple):
    """How one search is made."""

    resolution: int  # near either end
    iterations: int
    timings: int
    is_long: bool


@kernel
def search_route(
    table: Timetable, leg: Leg, lattice: Lattice, guides: Guides, ends: Ends, effort: int
) -> None:
    """Offer routes to `leg`: from the main search, and failing that from its refinement."""
    kind, floor = guides.kind, guides.floor
    resolutions = lattice.resolutions[kind.number]
    goal = locate(ends.goal, kind.middle + 0j)
    aim_floor(floor, goal, kind.girth, 0)
    way = max(norm(ends.goal.position - ends.start.position), _around(guides, ends.start))
    free = last_segment(table, table.status.robot).end
    if not free + way / kind.transit_speed / GREED < leg.best.latest:
        return
    is_long = len(table.tree) > 0 or way > ROOM_SIZE * kind.scale
    plugs = find_plugs(table, floor, locate(ends.start, kind.middle + 0j), goal, way)
    if plugs:
        aim_floor(floor, goal, kind.girth, plugs)
        detour = _around(guides, ends.start)
        if detour < math.inf:
            way = detour
        else:  # a plug is only a circle, so there may yet be a way, but seldom
            is_long, plugs, effort = effort > 2, 0, max(1, effort - 1)
    for attempt in range(0 if is_long else 1, 4 if effort > 1 else 3):
        if attempt or not plugs:
            aim_floor(floor, goal, kind.girth, 0)
        resolution = (REFINED, COARSE, REFINED, FINE)[attempt]
        iterations = resolutions[resolution].iterations * effort
        if attempt in (0, 3):
            share = LEAST_LONG_WAY + way / kind.scale
            iterations = int(resolutions[COARSE].iterations * effort * share)
        manner = Manner(resolution, iterations, TIMINGS * effort, attempt in (0, 3))
        _search(table, leg, lattice, guides, ends, manner)
        # A robot that turns slowly makes the search try everything else first.
        may_descend = attempt == 0 and kind.pivot > 0 and leg.best.begin == math.inf
        if may_descend and descend(table, leg, floor, ends, lattice.trail, guides.words):
            try_route(table, leg)
        if leg.best.begin < math.inf:
            if manner.is_long:
                try_shortcuts(table, leg, guides.words, ends.gear, 1)
            return


@kernel
def _search(
    table: Timetable, leg: Leg, lattice: Lattice, guides: Guides, ends: Ends, manner: Manner
) -> None:
    kind, progress = guides.kind, lattice.progress
    progress.nodes = 0
    left = manner.iterations - _grow_approaches(table, lattice, guides, ends, manner)
    approaches, timings = progress.nodes, 0
    free = last_segment(table, table.status.robot).end
    root = plant(table, lattice, ends.start, free, ends.gear)
    if manner.is_long:
        grace = table.status.grace
        lattice.nodes[root].time = max(free, progress.horizon) + (grace if grace < math.inf else 0)
    put_off = lattice.nodes[root].time - free
    size = heap_push(lattice.heap, 0, 0.0, root)
    while size and left and timings < manner.timings and may_expand(table, lattice):
        index, size = heap_pop(lattice.heap, size)
        left -= 1
        aim = _aim(lattice, guides, index, approaches)
        lands = _shoot(table, leg, lattice, guides.words, index, aim, manner.is_long)
        if lands and try_route(table, leg):
            timings += 1
            if leg.best.begin < math.inf:
                left = min(left, EXTRA_ITERATIONS)
        first = progress.nodes
        expand(table, lattice, index, _grid(lattice, guides, ends, index, manner), True)
        for child in range(first, progress.nodes):
            node = lattice.nodes[child]
            spare = progress.spare - node.reversed
            curve = free_length(guides.lengths, kind, pose_of(node), ends.goal, spare)
            to_go = max(curve, _around(guides, pose_of(node))) / kind.transit_speed
            if node.time - put_off + to_go / GREED < leg.best.latest:
                size = heap_push(
                    lattice.heap, size, node.time + node.surcharge + GREED * to_go, child
                )


@kernel
def _around(guides: Guides, pose: Pose) -> float:
    return floor_distance(guides.floor, locate(pose, guides.kind.middle + 0j))


@kernel
def _grid(lattice: Lattice, guides: Guides, ends: Ends, index: int, manner: Manner) -> Resolution:
    kind, pose = guides.kind, pose_of(lattice.nodes[index])
    near = NEAR_CONTACT * kind.scale * (0.5 if manner.is_long else 1.0)
    is_near = within(pose.position, ends.start.position, near) or within(
        pose.position, ends.goal.position, near
    )
    if manner.is_long and not is_near:
        is_narrow = room_at(guides.floor, locate(pose, kind.middle + 0j)) < NARROW * kind.girth
        return lattice.resolutions[kind.number, manner.resolution if is_narrow else COARSE]
    return lattice.resolutions[kind.number, manner.resolution if is_near else COARSE]


@kernel
def _grow_approaches(
    table: Timetable, lattice: Lattice, guides: Guides, ends: Ends, manner: Manner
) -> int:
    """Drive away from the goal, by the ways that get farthest soonest. Returns the iterations."""
    kind, progress = guides.kind, lattice.progress
    iterations = manner.iterations // APPROACH_SHARE
    if manner.is_long and manner.resolution != FINE:
        iterations = min(iterations, LONG_APPROACHES * manner.timings // TIMINGS)
    gear = 0.0 if ends.ahead == NOBODY else -1.0
    size = heap_push(lattice.heap, 0, 0.0, plant(table, lattice, ends.goal, 0.0, gear))
    for done in range(iterations):
        if size == 0 or 2 * progress.nodes > len(lattice.nodes) or not may_expand(table, lattice):
            return done
        index, size = heap_pop(lattice.heap, size)
        first = progress.nodes
        expand(table, lattice, index, _grid(lattice, guides, ends, index, manner), False)
        for child in range(first, progress.nodes):
            node = lattice.nodes[child]
            away = abs(node.position - ends.goal.position) / kind.transit_speed
            size = heap_push(lattice.heap, size, node.time + node.surcharge - away, child)
    return iterations


@kernel
def _aim(lattice: Lattice, guides: Guides, node: int, approaches: int) -> int:
    """The most promising of a few approaches, which change from node to node."""
    pose, best, least = pose_of(lattice.nodes[node]), 0, math.inf
    for draw in range(AIMS):
        index = (node * AIMS + draw) * 7919 % approaches
        approach, kind = lattice.nodes[index], guides.kind
        spare = lattice.progress.spare - lattice.nodes[node].reversed - approach.reversed
        if spare < 0:
            continue
        curve = free_length(guides.lengths, kind, pose, pose_of(approach), spare)
        seconds = approach.time + approach.surcharge
        cost = 2 * curve + seconds * kind.transit_speed  # only the curve can be obstructed
        if cost < least:
            best, least = index, cost
    return best


@kernel
def _shoot(
    table: Timetable,
    leg: Leg,
    lattice: Lattice,
    words: NDArray[Word],
    node: int,
    aim: int,
    smooth: bool,
) -> bool:
    """If the shortest curve from `node` to `aim` is clear, make the whole way `leg.route`."""
    nodes, route = lattice.nodes, leg.route
    shot, leaps = words[:STEERED_WORDS], words[STEERED_WORDS:]
    spare = lattice.progress.spare - nodes[node].reversed - nodes[aim].reversed
    if not _joins(table, leg.scratch, shot, nodes[node], nodes[aim], math.inf, max(0.0, spare)):
        return False
    trail, place = lattice.trail[lay_trail(lattice, node) :], 0
    route.count, fits = 0, len(trail) > 0
    if fits:
        set_pose(route, pose_of(nodes[trail[0]]))
    while place + 1 < len(trail):
        leap = min(LEAP if smooth else 1, len(trail) - 1 - place)
        while leap > 1:
            here, there = nodes[trail[place]], nodes[trail[place + leap]]
            backward = there.reversed - here.reversed if spare < math.inf else spare
            if _joins(table, leg.scratch, leaps, here, there, there.time - here.time, backward):
                fits &= add_word(route, leaps[0])
                break
            leap = 2 * leap // 3
        place += leap
        if leap == 1:
            fits &= add_arc(route, nodes[trail[place]].curvature, nodes[trail[place]].length)
    fits &= add_word(route, words[0])
    while nodes[aim].parent != NOBODY:
        fits &= add_arc(route, nodes[aim].curvature, -nodes[aim].length)
        aim = nodes[aim].parent
    return fits


@kernel
def _joins(
    table: Timetable,
    segment: Segment,
    words: NDArray[Word],
    start: Node,
    goal: Node,
    seconds: float,
    spare: float,
) -> bool:
    """Whether the shortest curve is clear, and takes at most `seconds`. It is left first.

    A differential drive that has no room for it may still have room to turn, drive and turn.
    """
    kind, here, there = driver(table), pose_of(start), pose_of(goal)
    put_cheapest_first(kind, words, steer(kind, here, there, spare, words))
    if _is_clear(table, segment, words[0], start, seconds):
        return True
    if not kind.pivot or words[0].curvatures[1] == IN_PLACE:
        return False
    count = pivot_words(here, there, kind.pivot, words, 0)
    put_cheapest_first(kind, words, limit_reversing(words, 0, count, spare))
    return _is_clear(table, segment, words[0], start, seconds)


@kernel
def _is_clear(table: Timetable, segment: Segment, word: Word, start: Node, seconds: float) -> bool:
    if word_length(word) / driver(table).transit_speed > seconds + 1e-6:
        return False
    pose = pose_of(start)
    for arc in range(1, 4):
        pose = lay_drive(table, segment, pose, word.curvatures[arc], word.lengths[arc])
        if obstructed(table, segment, NOBODY):
            return False
        if seconds < math.inf:  # a leap must miss what its primitives missed
            set_times(segment, start.time, segment.duration)
            if segment.sweep != 0 and delay(table, segment, NOBODY) > 0:
                return False
    return True
