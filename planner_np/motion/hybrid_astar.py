"""Space-time Hybrid A*, for the transits that no analytic curve serves.

A pushing pose has an object right in front of it, and often more around, so a shot straight at it
seldom lands. A small tree of approaches is first grown backward from it, and shots aim at those.
"""

from __future__ import annotations

import math

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.curves import Word, short_words, word_length
from planner_np.geometry.poses import pose_of, set_pose
from planner_np.motion.families import Ends
from planner_np.motion.heap import heap_pop, heap_push
from planner_np.motion.heuristic import Heuristic, flood, floor_distance, free_length
from planner_np.motion.lattice import (
    COARSE,
    REFINED,
    Lattice,
    Resolution,
    ancestor,
    depth_of,
    expand,
    has_room,
    plant,
)
from planner_np.motion.limits import Rules
from planner_np.motion.paths import add_arc
from planner_np.motion.spells import NOBODY, within
from planner_np.motion.timetable import Timetable, last_spell, lay_drive, obstructed
from planner_np.motion.waiting import Leg, try_route

GREED = 1.6  # the heuristic's weight
APPROACH_SHARE = 4  # one iteration in so many grows the tree of approaches
AIMS = 8  # approaches compared for each shot
NEAR_CONTACT = 1.0  # metres for a MuSHR: how far from either end the refinement reaches
TIMINGS = 12  # shots that may land and then fail to be timed, before the search gives up
EXTRA_ITERATIONS = 20  # spent on finding a quicker route, once there is one


@kernel
def search_route(
    table: Timetable,
    leg: Leg,
    lattice: Lattice,
    heuristic: Heuristic,
    words: NDArray[Word],
    ends: Ends,
    effort: int,
) -> None:
    """Offer routes to `leg`: from the main search, and failing that from its refinement."""
    flood(heuristic, ends.goal.position)
    for resolution in (COARSE, REFINED):
        if leg.best.begin == math.inf:
            _search(table, leg, lattice, heuristic, words, ends, resolution, effort)


@kernel
def _search(
    table: Timetable,
    leg: Leg,
    lattice: Lattice,
    heuristic: Heuristic,
    words: NDArray[Word],
    ends: Ends,
    resolution: int,
    effort: int,
) -> None:
    rules, progress = table.rules, lattice.progress
    iterations = lattice.resolutions[resolution].iterations * effort
    progress.nodes = 0
    left = iterations - _grow_approaches(
        table, lattice, ends, resolution, iterations // APPROACH_SHARE
    )
    approaches, timings = progress.nodes, 0
    root = plant(table, lattice, ends.start, last_spell(table, table.outlook.robot).end, ends.gear)
    size = heap_push(lattice.heap, 0, 0.0, root)
    while size and left and timings < TIMINGS * effort and has_room(lattice):
        index, size = heap_pop(lattice.heap, size)
        left -= 1
        aim = _aim(rules, lattice, heuristic, index, approaches)
        if _shoot(table, leg, lattice, words, index, aim) and try_route(table, leg):
            timings += 1
            if leg.best.begin < math.inf:
                left = min(left, EXTRA_ITERATIONS)
        first = progress.nodes
        expand(table, lattice, index, _grid(rules, lattice, ends, index, resolution), True)
        for child in range(first, progress.nodes):
            node = lattice.nodes[child]
            curve = free_length(heuristic, pose_of(node), ends.goal, rules.transit_radius)
            to_go = max(curve, floor_distance(heuristic, node.position)) / rules.transit_speed
            if node.time + to_go / GREED < leg.best.latest:
                size = heap_push(lattice.heap, size, node.time + GREED * to_go, child)


@kernel
def _grid(rules: Rules, lattice: Lattice, ends: Ends, node: int, resolution: int) -> Resolution:
    position, near = lattice.nodes[node].position, NEAR_CONTACT * rules.scale
    is_near = within(position, ends.start.position, near) or within(
        position, ends.goal.position, near
    )
    return lattice.resolutions[resolution if is_near else COARSE]


@kernel
def _grow_approaches(
    table: Timetable, lattice: Lattice, ends: Ends, resolution: int, iterations: int
) -> int:
    """Drive away from the goal, by the ways that get farthest soonest. Returns the iterations."""
    rules, progress = table.rules, lattice.progress
    size = heap_push(lattice.heap, 0, 0.0, plant(table, lattice, ends.goal, 0.0, -1.0))
    for done in range(iterations):
        if size == 0 or 2 * progress.nodes > len(lattice.nodes):
            return done
        index, size = heap_pop(lattice.heap, size)
        first = progress.nodes
        expand(table, lattice, index, _grid(rules, lattice, ends, index, resolution), False)
        for child in range(first, progress.nodes):
            node = lattice.nodes[child]
            away = abs(node.position - ends.goal.position) / rules.transit_speed
            size = heap_push(lattice.heap, size, node.time - away, child)
    return iterations


@kernel
def _aim(rules: Rules, lattice: Lattice, heuristic: Heuristic, node: int, approaches: int) -> int:
    """The most promising of a few approaches, which change from node to node."""
    pose, best, least = pose_of(lattice.nodes[node]), 0, math.inf
    for draw in range(AIMS):
        index = (node * AIMS + draw) * 7919 % approaches
        approach = lattice.nodes[index]
        curve = free_length(heuristic, pose, pose_of(approach), rules.transit_radius)
        cost = 2 * curve + approach.time * rules.transit_speed  # only the curve can be obstructed
        if cost < least:
            best, least = index, cost
    return best


@kernel
def _shoot(
    table: Timetable, leg: Leg, lattice: Lattice, words: NDArray[Word], node: int, aim: int
) -> bool:
    """If the shortest curve from `node` to `aim` is clear, make the whole way `leg.route`."""
    pose, route = pose_of(lattice.nodes[node]), leg.route
    count = short_words(pose, pose_of(lattice.nodes[aim]), table.rules.transit_radius, words)
    word = words[0]
    for index in range(1, count):
        if word_length(words[index]) < word_length(word):
            word = words[index]
    for arc in range(1, 4):
        pose = lay_drive(table, leg.scratch, pose, word.curvatures[arc], word.lengths[arc])
        if obstructed(table, leg.scratch, NOBODY):
            return False
    depth, fits = depth_of(lattice, node), True
    route.count = 0
    set_pose(route, pose_of(ancestor(lattice, node, depth)))
    for back in range(depth - 1, -1, -1):
        step = ancestor(lattice, node, back)
        fits &= add_arc(route, step.curvature, step.length)
    for arc in range(1, 4):
        fits &= add_arc(route, word.curvatures[arc], word.lengths[arc])
    for back in range(depth_of(lattice, aim)):
        step = ancestor(lattice, aim, back)
        fits &= add_arc(route, step.curvature, -step.length)
    return fits
