"""Search for a transit that no analytic curve serves, or for a place to park."""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import locate, norm, pose_of, set_pose
from planner_np.motion.cost_to_go import aim_field, cover, way_to_go
from planner_np.motion.paths import Route, add_arc, begin_arc
from planner_np.motion.segments import NOBODY, final_pose, within
from planner_np.routing.families import Ends
from planner_np.routing.hybrid_astar import (
    DISTANCE_WEIGHT,
    NEAR,
    OVERESTIMATE,
    begin_search,
    find_path,
    open_roots,
    settle_for,
)
from planner_np.routing.query import COARSE, FINE, FINEST, Search
from planner_np.routing.shots import trace_path
from planner_np.routing.tree import add_node
from planner_np.timetable.conflicts import is_settled, next_conflict
from planner_np.timetable.table import Timetable, driver, last_segment, plan_for, spare_reverse
from planner_np.timetable.timing import RUN_IN, Leg, begin_leg, commit, time_route

GREED = 2.3  # the heuristic's weight
NARROW = 1.6  # half widths to the nearest wall, within which the primitives are fine
# Metres for a MuSHR.
USUAL_WAY = 3.0  # the settings' iterations are for this much, and grow with a longer way
WAY_OUT = 0.8  # a robot that cannot get so far may never get out

FINER = 0.38  # from one level of refinement to the next; no cell is a multiple of an earlier one
ENCLOSED_LEVELS = 3  # that are tried at any effort if the goal is enclosed, since that is soon seen
UNTIMED_TRIES = 3  # paths that may fail to be timed, before the search minds all motion


@kernel
def search_transit(table: Timetable, leg: Leg, search: Search, ends: Ends, effort: int) -> None:
    """Offer routes to `leg`, from ever finer searches.

    The first is guided by the obstacles, minds only what is settled, and leaves the waits to the
    timing. The others are guided round the settled bodies too, and move through safe intervals.
    """
    kind, cost_to_go, terms, settings = driver(table), search.cost_to_go, leg.terms, search.settings
    start, goal = locate(ends.start, kind.middle + 0j), locate(ends.goal, kind.middle + 0j)
    pushing = 0.0
    for move in range(RUN_IN, terms.last + 1):
        pushing += leg.moves[move].duration
    before, way = terms.release, 0.0
    for level in range(before < math.inf, max(effort, ENCLOSED_LEVELS) + 1):
        if level < 2:
            aim_field(cost_to_go, goal, kind.half_width, _cover_grid(table, search) if level else 0)
            around = max(norm(goal - start), way_to_go(cost_to_go, start))
            soonest = terms.departure + around / kind.transit_speed / OVERESTIMATE
            if not soonest + pushing < terms.latest:
                return
            way = min(around, 3 * way) if way else around
        iterations = settings.refined_iterations if level else settings.iterations
        iterations = int(iterations * effort * max(1.0, way / (USUAL_WAY * kind.scale)))
        begin_search(search, NOBODY, iterations, terms.latest - pushing)
        _add_root(table, search, level > 0, FINER ** max(0, level - 1))
        if level == 0:
            search.query.near *= 0.5 if len(table.tree) else 0.0
        set_pose(search.query, ends.goal)
        add_node(search.backward, NOBODY, ends.goal, NOBODY, 0.0).gear = -terms.gear
        open_roots(table, search)
        _offer_paths(table, leg, search, pushing, UNTIMED_TRIES * (1 + 3 * level))
        terms.is_enclosed = search.backward.counts.open == 0 and search.forward.counts.open > 0
        if terms.release < before or (level >= effort and not terms.is_enclosed):
            return


@kernel
def park(table: Timetable, leg: Leg, search: Search, effort: int) -> bool:
    """The Safe parking rule: move the robot, if need be, to where nothing ever hits it."""
    rest = last_segment(table, table.status.robot)
    if next_conflict(table, rest, math.inf)[0] == math.inf:
        return True
    begin_search(search, NOBODY, search.settings.parking_iterations * effort, math.inf)
    begin_leg(leg, rest.end, math.inf)
    _add_root(table, search, True, 0.0)
    search.query.greed = DISTANCE_WEIGHT
    open_roots(table, search)
    while not rest.is_home and find_path(table, search):
        if _write_route(table, search, leg.route):
            time_route(table, leg)
        if leg.terms.release < math.inf:
            commit(table, leg, True)
            return True
    return False


@kernel
def count_boxed_in(table: Timetable, search: Search, item: int) -> int:
    """How many idle robots near an object could not get away, once all that is planned is over."""
    place, count = last_segment(table, item).centre, 0
    for robot in range(table.rules.objects, len(table.last)):
        rest = last_segment(table, robot)
        min_distance = WAY_OUT * table.kinds[rest.shape].scale
        if not rest.is_home and within(rest.centre, place, rest.radius + min_distance):
            plan_for(table, robot, 0.0)
            table.status.since = math.inf
            begin_search(search, NOBODY, 2 * search.settings.parking_iterations, math.inf)
            _add_root(table, search, False, 1.0)
            search.query.min_distance, search.query.greed = min_distance, 4 * DISTANCE_WEIGHT
            open_roots(table, search)
            count += not find_path(table, search)
    return count


@kernel
def _add_root(table: Timetable, search: Search, is_timed: bool, fineness: float) -> None:
    """Start where the robot rests. The finest primitives are that share of the fine, if any."""
    kind, query, settings = driver(table), search.query, search.settings
    rest, metres = last_segment(table, table.status.robot), kind.time_scale * kind.transit_speed
    query.is_timed, query.start, query.spare = is_timed, rest.final_position, spare_reverse(table)
    query.greed, query.narrow, query.near = GREED, NARROW * kind.half_width, NEAR * kind.scale
    for grid in (COARSE, FINE, FINEST):
        step, cell = settings.time_step, settings.cell
        if grid != COARSE and fineness:
            share = fineness if grid == FINEST else 1.0
            step, cell = share * settings.refined_time_step, share * settings.refined_cell
        query.steps[grid], query.cells[grid] = step * metres, cell * kind.scale
        query.heading_cells[grid] = settings.heading_cell * cell / settings.cell
    root = add_node(search.forward, NOBODY, final_pose(rest), NOBODY, rest.end)
    root.gear = rest.length
    if is_timed:
        root.closes = next_conflict(table, rest, math.inf)[0]


@kernel
def _cover_grid(table: Timetable, search: Search) -> int:
    """Draw the settled bodies on the cost-to-go grid, and return the number of that layout."""
    search.cost_to_go.grid.layout += 1
    for body in range(len(table.last) if len(table.tree) else 0):
        rest = last_segment(table, body)
        if is_settled(table, rest) and body != table.status.robot and not table.is_absent[body]:
            cover(
                search.cost_to_go,
                table.shapes[rest.shape],
                final_pose(rest),
                driver(table).half_width,
            )
    return search.cost_to_go.grid.layout


@kernel
def _offer_paths(table: Timetable, leg: Leg, search: Search, pushing: float, tries: int) -> None:
    terms, query, before = leg.terms, search.query, leg.terms.release
    while tries and terms.earliest <= terms.latest and find_path(table, search):
        if _write_route(table, search, leg.route):
            time_route(table, leg)
        if terms.release < before:
            settle_for(search, terms.latest - pushing)
        else:
            query.cost, tries = math.inf, tries - 1


@kernel
def _write_route(table: Timetable, search: Search, route: Route) -> bool:
    nodes, count = search.forward.nodes, trace_path(table, search)
    set_pose(route, pose_of(nodes[0]))
    route.count, fits = 0, count > 0
    for index in search.trail[:count]:
        node = nodes[index]
        if node.has_waited:
            fits &= begin_arc(route, node.curvature, node.length)
        else:
            fits &= add_arc(route, node.curvature, node.length)
    return fits
