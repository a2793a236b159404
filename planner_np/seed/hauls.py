"""Hybrid A* over pushes and face changes, for a transfer that two pushes cannot make.

A tree of approaches is pulled back from the goal, and the search from the start shoots Dubins
curves at it. Whether a robot can drive round to the next face is left to the rehearsal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, inlined, kernel
from planner_np.base.records import Floats, Record
from planner_np.geometry.curves import IN_PLACE, Word, dubins_words, word_length
from planner_np.geometry.poses import (
    Pose,
    StoredPose,
    compose,
    dot,
    drive,
    inverse,
    locate,
    norm,
    pose_of,
    rough_yaw,
    seen_from,
)
from planner_np.motion.floor import aim_floor, floor_distance, room_at
from planner_np.motion.heap import heap_pop, heap_push
from planner_np.motion.lattice import Lattice, Node, add_node, is_taken, lay_trail, may_expand, take
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import Push, add_arc, add_word, begin_push
from planner_np.motion.pushes import in_the_way, is_possible
from planner_np.motion.segments import NOBODY, Segment, lay, within
from planner_np.motion.steps import Tools
from planner_np.motion.timetable import Timetable, driver, hits_wall, lay_drive, stand_in
from planner_np.seed.transfers import Request

MOST_PUSHES = 24
APPROACH_SHARE = 8  # one iteration in so many grows the approaches
MOST_APPROACHES = 600  # iterations
RESERVE = 2 * MOST_APPROACHES + 32  # nodes, for following the best branch to the goal
AIMS = 24  # approaches compared for each shot
PATIENCE = 0.3  # of the iterations, spent on a quicker haul once there is one
LEAD = 2.5  # runs of room that a robot needs behind a face, to line up for it
NARROW = 2.2  # half widths to the nearest wall, within which the primitives are halved

# Metres for a MuSHR.
STEP = 0.3
TABOO = 0.5


class HaulSettings(Record):
    iterations: int
    greed: float  # the heuristic's weight
    change: float  # seconds for a face change in the open
    cramped: float  # seconds for ending where the robot has no room to back away


class Haul(NamedTuple):
    request: Request
    centroid: complex  # in the object's frame
    girth: float
    entries: Floats  # (faces,) seconds until each could first be pushed; inf if it may not
    rests: NDArray[Segment]  # the other objects that it has to miss, from left to right
    lefts: Floats  # (rests,) where each one's circle begins
    widest: float  # of those circles
    taboo: NDArray[StoredPose]  # contacts that no robot could reach, and others near them
    effort: HaulSettings


@entry
def search_haul(table: Timetable, tools: Tools, haul: Haul, found: NDArray[Push]) -> int:
    """Write the pushes of the quickest haul that is found, and return their number."""
    lattice, request = tools.lattice, haul.request
    nodes, progress = lattice.nodes, lattice.progress
    speed, progress.nodes = stand_in(table, request.kind).push_speed, 0
    goal = locate(pose_of(request.goals[0]), haul.centroid)
    aim_floor(tools.floor, goal, haul.girth, 0)
    if floor_distance(tools.floor, locate(request.start, haul.centroid)) == math.inf:
        return 0
    roots = _grow_approaches(table, tools, haul, goal)
    approaches, size, left = progress.nodes, 0, haul.effort.iterations if roots else 0
    progress.search += 1
    for index in range(len(request.faces)):
        pose = compose(request.start, pose_of(request.contacts[request.faces[index]]))
        if haul.entries[index] < math.inf:
            root = _add(lattice, NOBODY, pose, request.faces[index], haul.entries[index], 0.0, 0.0)
            size = heap_push(lattice.heap, size, 0.0, root)
    best, best_aim, least = NOBODY, NOBODY, math.inf
    while size and left > 0 and lattice.heap[0].key < least and may_expand(table, lattice):
        if progress.nodes + RESERVE > len(nodes):
            break
        index, size = heap_pop(lattice.heap, size)
        if not _settle(table, tools, haul, nodes[index]):
            continue
        left -= 1
        aim, seconds = _shoot(table, tools, haul, index, roots, approaches, least)
        if seconds < least:
            best, best_aim, least = index, aim, seconds
            left = min(left, int(PATIENCE * haul.effort.iterations))
        first = progress.nodes
        _expand(table, tools, haul, index, 1.0)
        for child in range(first, progress.nodes):
            centre = _centre(haul, nodes[child])
            to_go = max(norm(centre - goal), floor_distance(tools.floor, centre)) / speed
            if nodes[child].time + to_go < least:
                key = nodes[child].time + haul.effort.greed * to_go
                size = heap_push(lattice.heap, size, key, child)
    if best == NOBODY:
        return 0
    return _write(table, tools, haul, _finish(table, tools, haul, best, best_aim), found)


@kernel
def _grow_approaches(table: Timetable, tools: Tools, haul: Haul, goal: complex) -> int:
    """Pull the object back from its goal, farthest first. Returns the number of roots."""
    lattice, request, size = tools.lattice, haul.request, 0
    lattice.progress.search += 1
    for index in range(len(request.goals)):
        for face in request.faces:
            pose = compose(pose_of(request.goals[index]), pose_of(request.contacts[face]))
            key = _key(haul, pose, face, 0.01 * driver(table).scale)
            backs_off = _is_clear(table, tools, haul, pose, NOBODY, 0.0, -driver(table).run)
            if backs_off and not is_taken(lattice, key, 0.0):
                take(lattice, key, 0.0)
                way_out = -(1 + 2 * LEAD) * driver(table).run
                is_roomy = _is_clear(table, tools, haul, pose, NOBODY, 0.0, way_out)
                time = 0.0 if is_roomy else haul.effort.cramped
                root = _add(lattice, NOBODY, pose, face, time, 0.0, 0.0)
                size = heap_push(lattice.heap, size, time, root)
    roots = lattice.progress.nodes
    for _ in range(min(MOST_APPROACHES, haul.effort.iterations // APPROACH_SHARE)):
        if size == 0 or not may_expand(table, lattice):
            break
        index, size = heap_pop(lattice.heap, size)
        first = lattice.progress.nodes
        _expand(table, tools, haul, index, -1.0)
        for child in range(first, lattice.progress.nodes):
            node = lattice.nodes[child]
            away = norm(_centre(haul, node) - goal) / driver(table).push_speed
            size = heap_push(lattice.heap, size, node.time - 0.7 * away, child)
    return roots


@kernel
def _settle(table: Timetable, tools: Tools, haul: Haul, node: Node) -> bool:
    """A new face is tested only when its turn comes, since that is seldom."""
    if node.length != 0:
        return True
    key = _key(haul, pose_of(node), node.face, STEP * driver(table).scale / 2)
    if is_taken(tools.lattice, key, node.time) or not _can_dock(table, tools, haul, node):
        return False
    take(tools.lattice, key, node.time)
    return True


@kernel
def _expand(table: Timetable, tools: Tools, haul: Haul, parent: int, way: float) -> None:
    """Append the node's children: pushed on if `way` is 1, and pulled back if it is -1."""
    kind, lattice, contacts = driver(table), tools.lattice, haul.request.contacts
    node = lattice.nodes[parent]
    pose, room = pose_of(node), room_at(tools.floor, _centre(haul, node))
    lattice.progress.expansions += 1
    step = STEP * kind.scale * (0.5 if room < haul.girth + (NARROW - 1) * kind.girth else 1.0)
    time, stuck = node.time + step / kind.push_speed, True
    for steering in (0.0, 1.0, -1.0):
        curvature = steering / contacts[node.face].radius
        child = drive(pose, curvature, way * step)
        key = _key(haul, child, node.face, step / 2)
        if is_taken(lattice, key, time):
            stuck = False
        elif _is_clear(table, tools, haul, pose, node.face, curvature, way * step):
            take(lattice, key, time)
            _add(lattice, parent, child, node.face, time, curvature, step)
            stuck = False
    short = step / 3  # may still make room for another face
    if (
        stuck
        and node.length == 0
        and _is_clear(table, tools, haul, pose, node.face, 0.0, way * short)
    ):
        _add(lattice, parent, drive(pose, 0.0, way * short), node.face, time, 0.0, short)
    if node.length == 0 or (way < 0 and not _can_dock(table, tools, haul, node)):
        return
    if way > 0 and not _is_clear(table, tools, haul, pose, NOBODY, 0.0, -kind.run):
        return
    load = _load(haul, node)
    for face in haul.request.faces:
        if face != node.face:
            child = compose(load, pose_of(contacts[face]))
            time = node.time + _change_seconds(kind, haul, dot(child.heading, pose.heading), room)
            if way > 0 or _is_clear(table, tools, haul, child, NOBODY, 0.0, -kind.run):
                _add(lattice, parent, child, face, time, 0.0, 0.0)


@kernel
def _change_seconds(kind: RobotKind, haul: Haul, cosine: float, room: float) -> float:
    """Longer for the far side, and much longer where there is little room to drive round."""
    cramped = max(0.0, 1 - room / kind.roomy)
    return haul.effort.change * (1 - 0.3 * cosine) * (1 + 2 * cramped * cramped)


@kernel
def _shoot(
    table: Timetable,
    tools: Tools,
    haul: Haul,
    index: int,
    roots: int,
    approaches: int,
    least: float,
) -> tuple[int, float]:
    """An approach that a clear curve joins within `least` seconds in all, and those seconds."""
    nodes, contacts, speed = tools.lattice.nodes, haul.request.contacts, driver(table).push_speed
    node, best, cheapest = nodes[index], NOBODY, least
    pose, radius = pose_of(node), contacts[node.face].radius
    for draw in range(AIMS):
        aim = (index * AIMS + draw) * 7919 % (roots if draw < AIMS // 3 else approaches)
        if contacts[nodes[aim].face].twin != contacts[node.face].twin:
            continue
        seen = seen_from(pose, pose_of(nodes[aim]))
        ahead, behind = seen.position, seen.position * seen.heading.conjugate()
        bulge = dot(ahead, ahead) / (2 * radius)  # each must lie outside the other's circles
        if min(ahead.real, behind.real) > 0 and abs(ahead.imag) + abs(behind.imag) < 2 * bulge:
            swerve = (abs(ahead.imag) + abs(behind.imag)) ** 2 / (1e-9 + 8 * norm(ahead))
            seconds = node.time + (norm(ahead) + swerve) / speed + nodes[aim].time
            if seconds < cheapest and max(abs(ahead.imag), abs(behind.imag)) <= bulge:
                best, cheapest = aim, seconds
    if best == NOBODY:
        return NOBODY, math.inf
    before = node.time + nodes[best].time
    longest = min((least - before) * speed, 1.5 * norm(nodes[best].position - pose.position))
    return best, before + _join(table, tools, haul, node, pose_of(nodes[best]), longest) / speed


@kernel
def _join(
    table: Timetable, tools: Tools, haul: Haul, node: Node, goal: Pose, longest: float
) -> float:
    """The shortest curve's length, or inf if it is too long or not clear. It is left first."""
    words: NDArray[Word] = tools.cache.candidates
    pose = pose_of(node)
    count = dubins_words(pose, goal, haul.request.contacts[node.face].radius, words)
    for index in range(1, count):
        if word_length(words[index]) < word_length(words[0]):
            words[0] = words[index]
    word = words[0]
    if count == 0 or word_length(word) > longest:
        return math.inf
    for arc in range(1, 4):
        if not _is_clear(
            table, tools, haul, pose, node.face, word.curvatures[arc], word.lengths[arc]
        ):
            return math.inf
        pose = drive(pose, word.curvatures[arc], word.lengths[arc])
    return word_length(word)


@kernel
def _finish(table: Timetable, tools: Tools, haul: Haul, last: int, aim: int) -> int:
    """Continue the branch along its shot and down the approach, and return its end."""
    lattice, nodes, contacts = tools.lattice, tools.lattice.nodes, haul.request.contacts
    _join(table, tools, haul, nodes[last], pose_of(nodes[aim]), math.inf)
    word = tools.cache.candidates[0]
    for arc in range(1, 4):
        last = _push_on(lattice, last, word.curvatures[arc], word.lengths[arc])
    while nodes[aim].parent != NOBODY:
        step, aim = nodes[aim], nodes[aim].parent
        last = _push_on(lattice, last, step.curvature, step.length)
        if step.length == 0:  # the approach may have been grown from the outline turned round
            load, ending = _load(haul, nodes[last]), last
            for face in haul.request.faces:
                pose = compose(load, pose_of(contacts[face]))
                if within(pose.heading, nodes[aim].heading, 1e-3):
                    last = _add(lattice, ending, pose, face, time=0.0, curvature=0.0, length=0.0)
            if last == ending:
                return NOBODY
    return last


@kernel
def _push_on(lattice: Lattice, parent: int, curvature: float, length: float) -> int:
    node = lattice.nodes[parent]
    if length == 0:
        return parent
    pose = drive(pose_of(node), curvature, length)
    return _add(lattice, parent, pose, node.face, 0.0, curvature, length)


@kernel
def _write(table: Timetable, tools: Tools, haul: Haul, last: int, found: NDArray[Push]) -> int:
    """Turn a branch into pushes, leaping by single curves wherever that is no longer."""
    nodes, trail = tools.lattice.nodes, tools.lattice.trail[lay_trail(tools.lattice, last) :]
    count = place = 0
    while place + 1 < len(trail):
        node, leap = nodes[trail[place]], 0
        while place + leap + 1 < len(trail) and nodes[trail[place + leap + 1]].length != 0:
            leap += 1
        if leap == 0:
            place += 1
            continue
        if node.length == 0 or found[count - 1].count + 3 > len(found[0].lengths):
            if count == len(found):
                return 0
            begin_push(found[count], haul.request.item, node.face, haul.request.kind, pose_of(node))
            count += 1
        while leap > 1:
            length = 1e-6
            for step in trail[place + 1 : place + leap + 1]:
                length += nodes[step].length
            if (
                _join(table, tools, haul, node, pose_of(nodes[trail[place + leap]]), length)
                < math.inf
            ):
                add_word(found[count - 1], tools.cache.candidates[0])
                break
            leap = min(leap - 1, 9 * leap // 10)
        place += leap
        if leap == 1:
            add_arc(found[count - 1], nodes[trail[place]].curvature, nodes[trail[place]].length)
    for index in range(count):
        if not is_possible(table, found[index], tools.leg.push):
            return 0
    return count


@kernel
def _can_dock(table: Timetable, tools: Tools, haul: Haul, node: Node) -> bool:
    kind, pose = driver(table), pose_of(node)
    for index in range(len(haul.taboo)):
        other = haul.taboo[index]
        if within(pose.position, other.position, TABOO * kind.scale) and within(
            pose.heading, other.heading, 0.6
        ):
            return False
    if not _is_clear(table, tools, haul, pose, NOBODY, 0.0, -kind.run):
        return False
    if node.parent == NOBODY:  # a robot may stand there already
        return True
    lined_up, lead = drive(pose, 0.0, -kind.run), -LEAD * kind.run
    for side in (1.0, -1.0):
        quarter = side * kind.pivot * math.pi / 2
        if kind.pivot and _is_clear(table, tools, haul, lined_up, NOBODY, IN_PLACE, quarter):
            return True
    for steering in (0.0, 1.0, -1.0):
        if _is_clear(table, tools, haul, lined_up, NOBODY, steering / kind.transit_radius, lead):
            return True
    return False


@kernel
def _is_clear(
    table: Timetable,
    tools: Tools,
    haul: Haul,
    pose: Pose,
    face: int,
    curvature: float,
    length: float,
) -> bool:
    """Whether a robot can drive an arc: with its load on `face`, or alone for NOBODY."""
    if length == 0:
        return True
    segments = tools.leg.push[: 1 if face == NOBODY else 2]
    lay_drive(table, segments[0], pose, curvature, length)
    if face != NOBODY:
        lay(segments[1], table.shapes, face, pose, curvature, length)
        segments[1].body = haul.request.item
    for index in range(len(segments)):
        if _meets_an_object(table, haul, segments[index : index + 1]):
            return False
    return not (
        hits_wall(table, segments[-1]) or (face != NOBODY and hits_wall(table, segments[0]))
    )


@inlined
def _meets_an_object(table: Timetable, haul: Haul, segment: NDArray[Segment]) -> bool:
    """Only those in a strip of the floor are looked at."""
    middle, reach = segment[0].middle, segment[0].reach + table.rules.clearance
    for index in range(
        np.searchsorted(haul.lefts, middle.real - reach - haul.widest), len(haul.lefts)
    ):
        if haul.lefts[index] > middle.real + reach:
            break
        rest = haul.rests[index]
        if within(middle, rest.centre, reach + rest.radius) and in_the_way(table, segment, rest):
            return True
    return False


@kernel
def _add(
    lattice: Lattice,
    parent: int,
    pose: Pose,
    face: int,
    time: float,
    curvature: float,
    length: float,
) -> int:
    index = add_node(lattice, parent, pose, time, 1.0, curvature, length)
    lattice.nodes[index].face = face
    return index


@kernel
def _key(haul: Haul, pose: Pose, face: int, cell: float) -> int:
    contact = haul.request.contacts[face]
    key = contact.twin * 4099 + math.floor(pose.position.real / cell)
    key = key * 4099 + math.floor(pose.position.imag / cell)
    return key * 4099 + math.floor(rough_yaw(pose.heading) * contact.radius / (1.9 * cell) + 0.5)


@kernel
def _load(haul: Haul, node: Node) -> Pose:
    """The object's own pose."""
    return compose(pose_of(node), inverse(pose_of(haul.request.contacts[node.face])))


@kernel
def _centre(haul: Haul, node: Node) -> complex:
    return locate(_load(haul, node), haul.centroid)
