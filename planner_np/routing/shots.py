"""Analytic curves between two nodes: the shots that end a search, and the leaps that smooth it."""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.geometry.curves import IN_PLACE, dubins_words, pivot_words, word_length
from planner_np.geometry.poses import Pose, compose, dot, norm, pose_of, seen_from
from planner_np.motion.paths import follow
from planner_np.motion.segments import NOBODY, final_pose, within
from planner_np.routing.heuristic import free_length
from planner_np.routing.query import LONGEST_PATH, Search, is_clear, load_pose, speed_of
from planner_np.routing.steering import limit_reversing, put_cheapest_first, steer
from planner_np.routing.tree import Node, add_node
from planner_np.timetable.conflicts import earliest_start
from planner_np.timetable.table import Timetable, build_drive, driver

AIMS = 12  # approaches compared for each shot: three goals, three of the newest, and any
NEWEST = 64
LONGEST_LEAP = 48  # primitives


@kernel
def shoot(table: Timetable, search: Search, index: int) -> bool:
    """Try the most promising of a few approaches. True if that gives the cheapest path so far."""
    query, node, approaches = search.query, search.forward.nodes[index], search.backward
    speed, spent, best, least = speed_of(table, node), node.time + node.surcharge, NOBODY, math.inf
    count = approaches.counts.nodes
    for draw in range(min(AIMS, count)):
        aim = (index * AIMS + draw) * 7919
        aim = (aim % query.goals, count - 1 - aim % min(count, NEWEST), aim % count)[
            min(draw // 3, 2)
        ]
        approach = approaches.nodes[aim]
        curve = _guess(table, search, node, approach) / speed
        cost = spent + approach.time + approach.surcharge
        # The connecting curve is the only unchecked part, so short ones are preferred. Until a
        # route is found, every second node ranks by the curve alone.
        rank = curve if index % 2 and query.cost == math.inf else cost + query.greed * curve
        if cost + curve < query.cost and rank < least:
            best, least = aim, rank
    if best == NOBODY:
        return False
    approach = approaches.nodes[best]
    spent += approach.time + approach.surcharge
    longest = (query.cost - spent) * speed
    cost = (
        spent
        + _join(table, search, node, approach, longest, _spare(search, node, approach)) / speed
    )
    if cost >= query.cost:
        return False
    query.best, query.aim, query.cost = index, best, cost
    return True


@kernel
def trace_path(table: Timetable, search: Search) -> int:
    """Begin `trail` with the best path's nodes, root first, and count them; zero if too many.

    Each is joined to the one before by its own arc.
    """
    tree, trail, first = search.forward, search.trail, LONGEST_PATH
    last = _follow_to_the_goal(table, search) if search.query.goals else search.query.best
    while last != NOBODY and first > 0:
        first -= 1
        trail[first], last = last, tree.nodes[last].parent
    if last != NOBODY or first == LONGEST_PATH:
        return 0
    # The path is written over the trail's beginning, and takes at most three times its length.
    count, trail[0], place = 1, trail[first], first
    while place + 1 < LONGEST_PATH and count + 3 < place:
        leap = _leap(table, search, place)
        if leap == 1:
            trail[count], count = trail[place + 1], count + 1
        for arc in range(1, 4 if leap > 1 else 0):
            curvature, length = search.words[0].curvatures[arc], search.words[0].lengths[arc]
            if length != 0:
                trail[count] = _continue(table, search, trail[count - 1], curvature, length)
                tree.nodes[trail[count]].has_waited = tree.nodes[trail[place + 1]].has_waited
                count += 1
        place += leap
    return count if place + 1 == LONGEST_PATH else 0


@kernel
def _follow_to_the_goal(table: Timetable, search: Search) -> int:
    """Continue the best branch along its shot and down its approach, and return its end."""
    query, tree, approaches = search.query, search.forward, search.backward.nodes
    last, aim = query.best, query.aim
    spare = _spare(search, tree.nodes[last], approaches[aim])
    _join(table, search, tree.nodes[last], approaches[aim], math.inf, spare)
    for arc in range(1, 4):
        curvature, length = search.words[0].curvatures[arc], search.words[0].lengths[arc]
        last = _continue(table, search, last, curvature, length) if length else last
    while approaches[aim].parent != NOBODY and last != NOBODY:
        step, aim = approaches[aim], approaches[aim].parent
        if step.length != 0:
            last = _continue(table, search, last, step.curvature, -step.length)
        else:
            last = _turn_to(search, last, approaches[aim].heading)
    return last


@kernel
def _continue(
    table: Timetable, search: Search, parent: int, curvature: float, length: float
) -> int:
    node = search.forward.nodes[parent]
    pose = follow(driver(table), pose_of(node), curvature, length)
    time = node.time + abs(length) / speed_of(table, node)
    child = add_node(search.forward, parent, pose, node.face, time)
    child.curvature, child.length = curvature, length
    child.reversed += max(0.0, -length) * (curvature != IN_PLACE)
    return search.forward.counts.nodes - 1


@kernel
def _turn_to(search: Search, parent: int, heading: complex) -> int:
    """The face that is pushed that way. The approach may have had the outline turned round."""
    node = search.forward.nodes[parent]
    for face in search.query.faces[: search.query.face_count]:
        pose = compose(load_pose(search, node), pose_of(search.contacts[face]))
        if within(pose.heading, heading, 1e-3):
            add_node(search.forward, parent, pose, face, node.time)
            return search.forward.counts.nodes - 1
    return NOBODY


@kernel
def _leap(table: Timetable, search: Search, place: int) -> int:
    """How many of the trail's arcs one curve replaces, within no wait or change of face."""
    nodes, trail, leap = search.forward.nodes, search.trail, 0
    while leap < LONGEST_LEAP and place + leap + 1 < LONGEST_PATH:
        node = nodes[trail[place + leap + 1]]
        if node.length == 0 or (leap and node.has_waited):
            break
        leap += 1
    here, first = nodes[trail[place]], nodes[trail[place + 1]]
    begin = first.time - abs(first.length) / speed_of(table, first)
    while leap > 1:
        there, length = nodes[trail[place + leap]], 1e-6
        for step in trail[place + 1 : place + leap + 1]:
            length += abs(nodes[step].length)
        spare = there.reversed - here.reversed if search.query.spare < math.inf else math.inf
        if _join(table, search, here, there, length, spare) < math.inf and (
            not search.query.is_timed or _is_safe(table, search, pose_of(here), begin)
        ):
            return leap
        leap = min(leap - 1, 4 * leap // 5)
    return 1


@kernel
def _guess(table: Timetable, search: Search, node: Node, goal: Node) -> float:
    """About the length of the curve that joins two nodes; inf if it is not worth trying."""
    if node.face == NOBODY:
        spare = search.query.spare - node.reversed - goal.reversed
        if spare < 0:
            return math.inf
        return free_length(search.lengths, driver(table), pose_of(node), pose_of(goal), spare)
    contact, seen = search.contacts[node.face], seen_from(pose_of(node), pose_of(goal))
    ahead, behind = seen.position, seen.position * seen.heading.conjugate()
    bulge = dot(ahead, ahead) / (2 * contact.radius)  # each must lie outside the other's circles
    is_ahead = min(ahead.real, behind.real) > 0 and max(abs(ahead.imag), abs(behind.imag)) <= bulge
    if not is_ahead or contact.twin != search.contacts[goal.face].twin:
        return math.inf
    return norm(ahead) + (abs(ahead.imag) + abs(behind.imag)) ** 2 / (1e-9 + 8 * norm(ahead))


@kernel
def _spare(search: Search, node: Node, approach: Node) -> float:
    return max(0.0, search.query.spare - node.reversed - approach.reversed)


@kernel
def _join(
    table: Timetable, search: Search, node: Node, goal: Node, longest: float, spare: float
) -> float:
    """The cheapest curve's length, or inf if it is too long or not clear. It is left first.

    A differential drive that has no room for it may still have room to turn, drive and turn.
    """
    kind, words, here, there = driver(table), search.words, pose_of(node), pose_of(goal)
    if node.face == NOBODY:
        count = steer(kind, here, there, spare, words)
    else:
        count = dubins_words(here, there, search.contacts[node.face].radius, words)
    while count:
        put_cheapest_first(kind, words, count)
        if word_length(words[0]) <= longest and _is_curve_clear(table, search, node):
            return word_length(words[0])
        if node.face != NOBODY or not kind.pivot or words[0].curvatures[1] == IN_PLACE:
            break
        count = limit_reversing(words, pivot_words(here, there, kind.pivot, words, 0), spare)
    return math.inf


@kernel
def _is_curve_clear(table: Timetable, search: Search, node: Node) -> bool:
    word, pose = search.words[0], pose_of(node)
    for arc in range(1, 4):
        if not is_clear(table, search, pose, node.face, word.curvatures[arc], word.lengths[arc]):
            return False
        pose = final_pose(search.segments[0])
    return True


@kernel
def _is_safe(table: Timetable, search: Search, pose: Pose, begin: float) -> bool:
    """Whether that curve can be driven from then on without a wait."""
    word, segment = search.words[0], search.segments[0]
    for arc in range(1, 4):
        pose = build_drive(table, segment, pose, word.curvatures[arc], word.lengths[arc])
        if earliest_start(table, segment, begin, begin) > begin:
            return False
        begin = segment.end
    return True
