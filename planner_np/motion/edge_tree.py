"""The obstacles' edges in a tree of circles, so that a test costs what is near and no more.

Edges are enough: a body that starts outside an obstacle cannot get in without meeting one.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.deadlines import require_time
from planner_np.base.kernels import kernel
from planner_np.base.records import Record
from planner_np.geometry.polygons import Shape, edge_distance, edge_gap
from planner_np.geometry.poses import cross, locate, norm, pose_of
from planner_np.model.frames import as_points
from planner_np.model.obstacles import Obstacles
from planner_np.motion.clearance import Zones, leeway, needed_gap, origin_at, origin_travel
from planner_np.motion.segments import (
    ROUNDING,
    Segment,
    in_lane,
    pose_along,
    stride,
    within,
)

MOST_CUTS = 20_000  # by which long edges are split, beyond the one that fills the tree


class Branch(Record):
    """A circle round some edges. Branch i holds 2i and 2i + 1, and the second half are leaves."""

    centre: complex
    radius: float
    half: complex  # a leaf's edge runs this far to each side of its centre
    obstacle: int  # a leaf's


def obstacle_tree(
    obstacles: Obstacles, piece: float, deadline: float = math.inf
) -> NDArray[Branch]:
    """Edges are cut to about the length `piece`, since a circle fits a long one badly."""
    if not obstacles:
        return np.zeros(0, Branch)
    leaves = _leaves(obstacles, piece)
    size, order = len(leaves), np.arange(len(leaves))
    for depth in range(size.bit_length() - 1):  # halve every branch along its longer side
        require_time(deadline)
        rows = order.reshape(2**depth, -1)
        x, y = leaves["centre"].real[rows], leaves["centre"].imag[rows]
        along = np.where((np.ptp(x, axis=1) > np.ptp(y, axis=1))[:, None], x, y)
        order = np.take_along_axis(rows, along.argpartition(rows.shape[1] // 2), 1).ravel()
    tree = np.zeros(2 * size, Branch)
    tree[size:] = leaves[order]
    centres, halves = (tree[name][size:, None].view(float) for name in ("centre", "half"))
    low, high = centres - abs(halves), centres + abs(halves)
    while (size := size // 2) > 0:
        low, high = np.minimum(low[0::2], low[1::2]), np.maximum(high[0::2], high[1::2])
        tree["centre"][size : 2 * size] = as_points(low + high) / 2
        tree["radius"][size : 2 * size] = np.hypot(*(high - low).T) / 2
    return tree


def _leaves(obstacles: Obstacles, piece: float) -> NDArray[Branch]:
    """The edges, in a number of pieces that is a power of two."""
    counts, tails = np.bincount(obstacles.owner), as_points(obstacles.corners)
    following = np.arange(len(tails)) + 1
    following[counts.cumsum() - 1] -= counts
    sides = tails[following] - tails
    reach = abs(sides).cumsum()
    wanted = len(sides) + min(MOST_CUTS, int((abs(sides) // piece).sum()))
    cuts = 2 ** (wanted - 1).bit_length() - len(sides)
    pieces = 1 + np.diff(np.rint(reach / reach[-1] * cuts), prepend=0).astype(int)
    edge = np.repeat(np.arange(len(sides)), pieces)
    leaves = np.zeros(len(edge), Branch)
    leaves["half"] = halves = (sides / pieces / 2)[edge]
    place = np.arange(len(edge)) - (pieces.cumsum() - pieces)[edge]
    leaves["centre"], leaves["radius"] = tails[edge] + (2 * place + 1) * halves, abs(halves)
    leaves["obstacle"] = obstacles.owner[edge]
    return leaves


@kernel
def hits_obstacle(
    tree: NDArray[Branch],
    outline: Shape,
    segment: Segment,
    clearance: float,
    close: NDArray[np.uint8],
    zones: Zones,
) -> bool:
    """Whether the segment comes too near an obstacle. `close` and `zones` are its body's."""
    index = min(1, len(tree))
    while index:
        branch = tree[index]
        margin = branch.radius + clearance
        if within(segment.middle, branch.centre, segment.reach + margin) and in_lane(
            outline, segment, branch.centre, margin
        ):
            if 2 * index < len(tree):
                index *= 2
                continue
            if _hits_edge(outline, segment, branch, clearance, close[branch.obstacle], zones):
                return True
        index = _next_branch(index)
    return False


@kernel
def obstacle_distance(tree: NDArray[Branch], point: complex, enough: float) -> float:
    """From a point to the nearest edge, or `enough` if that is less."""
    index = min(1, len(tree))
    while index:
        branch = tree[index]
        if within(point, branch.centre, enough + branch.radius):
            if 2 * index < len(tree):
                index *= 2
                continue
            enough = min(enough, edge_distance(point - branch.centre, branch.half))
        index = _next_branch(index)
    return enough


@kernel
def _next_branch(index: int) -> int:
    """The first branch after all that this one holds; zero after the last."""
    while index & 1:
        index >>= 1
    return index + 1 if index else 0


@kernel
def _hits_edge(
    outline: Shape, segment: Segment, edge: Branch, clearance: float, close: int, zones: Zones
) -> bool:
    if not _crosses_lane(outline, segment, edge, clearance):
        return False
    share, travel = 0.0, origin_travel(outline, segment)
    while True:
        pose = pose_along(segment, share)
        back, origin = pose.heading.conjugate(), origin_at(outline, pose)
        inside = leeway(close, zones, origin, zones, origin) if close else -math.inf
        needed, metres = needed_gap(clearance, close, inside)
        middle = (edge.centre - pose.position) * back
        spare = edge_gap(outline, middle, edge.half * back, needed) - needed
        if spare < -ROUNDING:
            return True
        holds = metres / travel
        if (spare >= (1 - share) * segment.sweep and holds >= 1 - share) or share == 1:
            return False
        share = min(1.0, share + min(holds, (spare + stride(needed)) / segment.sweep))


@kernel
def _crosses_lane(outline: Shape, segment: Segment, edge: Branch, margin: float) -> bool:
    """`in_lane` for an edge, which saves creeping along a wall that runs beside the path."""
    if segment.turn != 0:
        return True
    if segment.curvature == 0:
        across = abs(cross(segment.heading, edge.centre - segment.position))
        return across - abs(cross(segment.heading, edge.half)) < outline.half_width + margin
    radius = abs(1 / segment.curvature)
    pivot = locate(pose_of(segment), complex(0, 1 / segment.curvature)) - edge.centre
    outer = math.sqrt((radius + outline.half_width) ** 2 + outline.half_length**2)
    farthest = max(norm(pivot - edge.half), norm(pivot + edge.half))
    inner = radius - outline.half_width
    return farthest > inner - margin and edge_distance(pivot, edge.half) < outer + margin
