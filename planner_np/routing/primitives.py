"""The successors of a pose: short drives and waits or, with a load, pushes and changes of face."""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.geometry.curves import IN_PLACE
from planner_np.geometry.poses import Pose, compose, dot, drive, pose_of
from planner_np.motion.cost_to_go import room_at
from planner_np.motion.paths import follow, gear_of, surcharge
from planner_np.motion.segments import NOBODY, within
from planner_np.routing.query import (
    COARSE,
    FINE,
    FINEST,
    Search,
    is_clear,
    load_pose,
    middle_of,
    speed_of,
)
from planner_np.routing.tree import Node, Tree, add_node, cell_key, is_reached, reach
from planner_np.timetable.conflicts import earliest_start, next_conflict
from planner_np.timetable.table import Timetable, driver

LAYERS = 5  # into which states are sorted by how much of a limit on reversing they have used
REVERSE_PENALTY = 30.0  # seconds for a MuSHR that count against using all of it
SHORTER = 0.7  # from one try of a primitive to the next
LEAD = 2.5  # run-ins of room that a robot needs behind a face, to line up for it
TABOO = 0.5  # metres for a MuSHR round a contact that no robot could reach


@kernel
def expand(table: Timetable, search: Search, tree: Tree, parent: int, way: float) -> None:
    """Add a node's children. If `way` is -1, they will be driven towards it."""
    query, node = search.query, tree.nodes[parent]
    query.expansions += 1
    room = room_at(search.cost_to_go, middle_of(table, search, node))
    is_fine = (
        room < query.narrow
        or within(node.position, query.start, query.near)
        or within(node.position, query.position, query.near)
    )
    grid = FINE if is_fine else COARSE
    if node.face == NOBODY:
        _drive_on(table, search, tree, parent, way, grid)
    else:
        _push_on(table, search, tree, parent, way, grid)
        _change_face(table, search, tree, parent, way, room)


@kernel
def _drive_on(
    table: Timetable, search: Search, tree: Tree, parent: int, way: float, grid: int
) -> None:
    """Each primitive in its first safe interval. One more child waits for the next of any."""
    kind, query, node, again = driver(table), search.query, tree.nodes[parent], math.inf
    for primitive in range(8 if kind.pivot else 6):
        sign = 1.0 - 2 * (primitive % 2)
        curvature, length = (0.0, 1.0, -1.0)[primitive // 2 % 3], sign * query.steps[grid]
        curvature /= kind.wide_radius
        if primitive >= 6:
            curvature, length = IN_PLACE, sign * query.heading_cells[grid] * kind.pivot
        own, least = grid, abs(length) * query.steps[FINEST] / query.steps[grid]
        while (
            grid == FINE
            and abs(length) * SHORTER >= least
            and not is_clear(table, search, pose_of(node), NOBODY, curvature, length)
        ):
            own, length = FINEST, length * SHORTER
        again = min(again, _add_drive(table, search, tree, parent, way, own, (curvature, length)))
    if again < node.closes:
        add_node(tree, parent, pose_of(node), NOBODY, again)


@kernel
def _add_drive(
    table: Timetable,
    search: Search,
    tree: Tree,
    parent: int,
    way: float,
    grid: int,
    arc: tuple[float, float],
) -> float:
    """Returns when to set off for the safe interval after the child's; inf if there is none."""
    kind, query, node, segment = driver(table), search.query, tree.nodes[parent], search.segments[0]
    curvature, length = arc
    gear, pose = gear_of(curvature, length), follow(kind, pose_of(node), curvature, length)
    backward = max(0.0, -way * gear)
    if node.reversed + backward > query.spare:
        return math.inf
    ready = begin = node.time + kind.reversal_pause * (gear * node.gear < 0)
    is_timed, seconds = query.is_timed and way > 0, abs(length) / kind.transit_speed
    # An earlier arrival does not dominate one with more reversing left, so that is in the key.
    layer = int((LAYERS - 1) * (node.reversed + backward) / max(query.spare, 1e-9))
    key = cell_key(pose, query.cells[grid], query.heading_cells[grid], layer)
    closes = reopens = math.inf
    if is_reached(tree, key, begin + seconds):
        return math.inf
    if not is_clear(table, search, pose_of(node), NOBODY, curvature, length):
        return math.inf
    if is_timed:
        begin = earliest_start(table, segment, ready, min(node.closes, query.latest))
        if begin == math.inf:
            return math.inf
        closes, reopens = next_conflict(table, segment, math.inf)
        if closes < math.inf:
            layer += LAYERS * (1 + int(closes * kind.transit_speed / query.steps[COARSE]))
            key = cell_key(pose, query.cells[grid], query.heading_cells[grid], layer)
    if not is_reached(tree, key, begin + seconds):
        reach(tree, key, begin + seconds)
        child = add_node(tree, parent, pose, NOBODY, begin + seconds)
        child.curvature, child.length, child.gear, child.closes = curvature, length, gear, closes
        child.has_waited = begin > ready or (node.length == 0 and node.parent != NOBODY)
        child.reversed += backward
        child.stretch = node.stretch + backward if backward or gear == 0 else 0.0
        child.surcharge += max(0.0, surcharge(kind, child.stretch) - surcharge(kind, node.stretch))
        child.surcharge += REVERSE_PENALTY * kind.time_scale * backward / max(query.spare, 1e-9)
        # A turn counts as a step, or a robot that turns slowly would try all else first.
        child.surcharge -= max(0.0, seconds - query.steps[min(grid, FINE)] / kind.transit_speed)
    return max(reopens - seconds, begin + seconds)


@kernel
def _push_on(
    table: Timetable, search: Search, tree: Tree, parent: int, way: float, grid: int
) -> None:
    node, step, is_stuck = tree.nodes[parent], search.query.steps[grid], True
    for steering in (0.0, 1.0, -1.0):
        curvature = steering / search.contacts[node.face].radius
        is_stuck &= not _add_push(table, search, tree, parent, curvature, way * step)
    if is_stuck and node.length == 0:  # a short one may still make room for another face
        _add_push(table, search, tree, parent, 0.0, way * step / 3)


@kernel
def _add_push(
    table: Timetable, search: Search, tree: Tree, parent: int, curvature: float, length: float
) -> bool:
    """False if it is obstructed."""
    node = tree.nodes[parent]
    pose = drive(pose_of(node), curvature, length)
    key = loaded_key(search, pose, node.face, abs(length) / 2)
    time = node.time + abs(length) / speed_of(table, node)
    if is_reached(tree, key, time):
        return True
    if not is_clear(table, search, pose_of(node), node.face, curvature, length):
        return False
    reach(tree, key, time)
    child = add_node(tree, parent, pose, node.face, time)
    child.curvature, child.length = curvature, length
    return True


@kernel
def _change_face(
    table: Timetable, search: Search, tree: Tree, parent: int, way: float, room: float
) -> None:
    """Whether the robot can get round to a face is left to the prioritized planner."""
    kind, query, node = driver(table), search.query, tree.nodes[parent]
    if node.length == 0 or not can_dock(table, search, node, way < 0):
        return
    cramped = max(0.0, 1 - room / kind.roomy)
    for face in query.faces[: query.face_count]:
        if face != node.face:
            pose = compose(load_pose(search, node), pose_of(search.contacts[face]))
            # Longer for the far side, and much longer where there is little room to drive round.
            seconds = query.change * (1 - 0.3 * dot(pose.heading, node.heading))
            if way > 0 or is_clear(table, search, pose, NOBODY, 0.0, -kind.run_in):
                add_node(tree, parent, pose, face, node.time + seconds * (1 + 2 * cramped**2))


@kernel
def admit(table: Timetable, search: Search, node: Node) -> bool:
    """A new face is tested only when its turn comes, since that is seldom."""
    if node.face == NOBODY or node.length != 0:
        return True
    key = loaded_key(search, pose_of(node), node.face, search.query.steps[COARSE] / 2)
    if is_reached(search.forward, key, node.time) or not can_dock(table, search, node, True):
        return False
    reach(search.forward, key, node.time)
    return True


@kernel
def can_dock(table: Timetable, search: Search, node: Node, is_arriving: bool) -> bool:
    """Whether the robot has room to back off the face or, if `is_arriving`, to line up for it."""
    kind, query, pose = driver(table), search.query, pose_of(node)
    if not is_clear(table, search, pose, NOBODY, 0.0, -kind.run_in):
        return False
    for taboo in range(query.taboo_count * is_arriving):
        is_near = within(pose.position, query.taboo_positions[taboo], TABOO * kind.scale)
        if is_near and within(pose.heading, query.taboo_headings[taboo], 0.6):
            return False
    if not is_arriving or node.parent == NOBODY:  # a robot may stand at the start already
        return True
    pose = drive(pose, 0.0, -kind.run_in)
    for side in (0.0, 1.0, -1.0):
        if is_clear(table, search, pose, NOBODY, side / kind.transit_radius, -LEAD * kind.run_in):
            return True
        quarter = side * kind.pivot * math.pi / 2
        if quarter and is_clear(table, search, pose, NOBODY, IN_PLACE, quarter):
            return True
    return False


@kernel
def loaded_key(search: Search, pose: Pose, face: int, cell: float) -> int:
    contact = search.contacts[face]
    return cell_key(pose, cell, 1.9 * cell / contact.radius, contact.twin)
