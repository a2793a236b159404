"""Hybrid A*: the one search over poses, for transits, for parking and for long transfers.

A goal is often tightly enclosed, so a shot straight at it seldom lands. A smaller tree of
approaches is therefore grown backward from it, and the shots aim at those.
"""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import locate, norm, pose_of
from planner_np.motion.cost_to_go import way_to_go
from planner_np.motion.segments import NOBODY
from planner_np.routing.heuristic import free_length
from planner_np.routing.primitives import admit, expand
from planner_np.routing.query import LONGEST_PATH, Search, middle_of, speed_of
from planner_np.routing.shots import shoot
from planner_np.routing.tree import MAX_NODES, Node, Tree, clear, open_node, pop_node
from planner_np.timetable.table import Timetable, driver, is_late

NEAR = 1.0  # metres for a MuSHR from an end; until approaches get so far, each iteration grows one
APPROACH_SHARE = 3  # and then one in so many does
APPROACHES = 150  # and for every so many that there are, one iteration more passes
DISTANCE_WEIGHT = (
    0.8  # without a goal to head for: the weight of getting far, against getting there soon
)
OVERESTIMATE = 1.6  # the most by which the field does, since it keeps off the walls
LEAST_PATIENCE = 20  # iterations that are spent on a cheaper path, once there is one
MOST_PATIENCE = 0.3  # the share that may be, while one looks likely
CLOCKED_EXPANSIONS = 128  # between two looks at the clock


@kernel
def begin_search(search: Search, item: int, iterations: int, latest: float) -> None:
    """The caller then sets the rest of the query, adds the roots of both trees, and opens them."""
    query = search.query
    query.item, query.iterations, query.latest = item, iterations, latest
    query.patience = max(LEAST_PATIENCE, int(MOST_PATIENCE * iterations))
    query.best, query.cost, query.min_distance, query.farthest = NOBODY, math.inf, 0.0, 0.0
    clear(search.forward)
    clear(search.backward)


@kernel
def open_roots(table: Timetable, search: Search) -> None:
    search.query.goals = search.backward.counts.nodes
    _open_approaches(table, search, 0)
    _open_children(table, search, 0)


@kernel
def find_path(table: Timetable, search: Search) -> bool:
    """Go on until there is a cheaper path than before, and say whether there is."""
    query, tree, backward, tried = search.query, search.forward, search.backward, 0
    while query.iterations > 0 and tree.counts.open and _may_grow(table, search, tree):
        if tree.heap[0].key >= query.cost and (tried := tried + 1) > LEAST_PATIENCE:
            break
        index = pop_node(tree)
        if not admit(table, search, tree.nodes[index]):
            continue
        query.iterations -= 1
        share = APPROACH_SHARE + backward.counts.nodes // APPROACHES
        is_due = query.iterations % share == 0 or query.farthest < NEAR * driver(table).scale
        if is_due and backward.counts.open and _may_grow(table, search, backward):
            first = backward.counts.nodes
            expand(table, search, backward, pop_node(backward), -1.0)
            _open_approaches(table, search, first)
            if backward.counts.open == 0:  # the goal is enclosed, and the start seldom with it
                query.iterations = min(query.iterations, LEAST_PATIENCE + backward.counts.nodes)
        first = tree.counts.nodes
        expand(table, search, tree, index, 1.0)
        _open_children(table, search, first)
        if query.goals == 0 and _is_parking_place(search, tree.nodes[index]):
            query.best = index
            return True
        if query.goals and shoot(table, search, index):
            return True
    return False


@kernel
def settle_for(search: Search, latest: float) -> None:
    """The last path will do, so spend little more."""
    search.query.iterations = min(search.query.iterations, search.query.patience)
    search.query.latest = min(search.query.latest, latest)


@kernel
def _is_parking_place(search: Search, node: Node) -> bool:
    return (
        node.closes == math.inf
        and norm(node.position - search.query.start) >= search.query.min_distance
    )


@kernel
def _open_children(table: Timetable, search: Search, first: int) -> None:
    query, tree = search.query, search.forward
    for index in range(first, tree.counts.nodes):
        node = tree.nodes[index]
        cost, speed = node.time + node.surcharge, speed_of(table, node)
        if query.goals == 0:
            away = norm(node.position - query.start) / speed
            open_node(
                tree,
                index,
                -math.inf if _is_parking_place(search, node) else cost - query.greed * away,
            )
            continue
        free = _free_length(table, search, node) / speed
        around = way_to_go(search.cost_to_go, middle_of(table, search, node)) / speed
        least = max(free, around / OVERESTIMATE)
        if node.time + least < query.latest and cost + least < query.cost:
            guess = max(free, around)
            # A robot that turns in place can always follow the field.
            if node.face == NOBODY and around > (0.0 if driver(table).pivot else free):
                guess = around + _turning(table, search, node, around * speed) / speed
            open_node(tree, index, cost + query.greed * guess)


@kernel
def _open_approaches(table: Timetable, search: Search, first: int) -> None:
    """Those that get farthest soonest come first."""
    for index in range(first, search.backward.counts.nodes):
        node = search.backward.nodes[index]
        away = norm(middle_of(table, search, node) - _goal(table, search))
        search.query.farthest = max(search.query.farthest, away)
        gain = DISTANCE_WEIGHT * away / speed_of(table, node)
        open_node(search.backward, index, node.time + node.surcharge - gain)


@kernel
def _free_length(table: Timetable, search: Search, node: Node) -> float:
    """Metres to the goal across an empty floor."""
    if node.face != NOBODY:
        return norm(middle_of(table, search, node) - _goal(table, search))
    goal, spare = pose_of(search.query), search.query.spare - node.reversed
    return free_length(search.lengths, driver(table), pose_of(node), goal, spare)


@kernel
def _turning(table: Timetable, search: Search, node: Node, way: float) -> float:
    """Metres that a robot loses if it faces up the field: by turning round, or by reversing."""
    kind, middle = driver(table), middle_of(table, search, node)
    ahead = way_to_go(search.cost_to_go, middle + kind.half_width * node.heading)
    behind = way_to_go(search.cost_to_go, middle - kind.half_width * node.heading)
    slope = min(1.0, max(-1.0, (ahead - behind) / (2 * kind.half_width)))
    turn = math.pi * (min(kind.pivot, kind.scale) or kind.transit_radius)
    if way <= search.query.spare - node.reversed:
        turn = min(turn, kind.reverse_price * max(0.0, way - kind.free_reverse))
    return (1 + slope) / 2 * turn


@kernel
def _goal(table: Timetable, search: Search) -> complex:
    query = search.query
    return locate(
        pose_of(query), driver(table).middle + 0j if query.item == NOBODY else query.centroid
    )


@kernel
def _may_grow(table: Timetable, search: Search, tree: Tree) -> bool:
    """Whether there is time, and room for more nodes and for a path."""
    if search.query.expansions % CLOCKED_EXPANSIONS < 2 and is_late(table):
        return False
    return tree.counts.nodes + search.backward.counts.nodes + 3 * LONGEST_PATH < MAX_NODES
