"""Motion that is already settled, indexed by place and time, for planning a part of a job."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Record
from planner_np.geometry.polygons import Shape
from planner_np.geometry.poses import locate
from planner_np.motion.limits import Rules
from planner_np.motion.segments import NOBODY, Segment, pose_along

BUCKETS = 2**14  # cells that share one only cost a few more tests
ROUNDING = 0.1  # seconds, since entries have single precision


class Entry(Record):
    """A segment that comes near a cell."""

    segment: np.int32
    next: np.int32  # in the cell's list, which is in order of `since`
    since: np.float32
    until: np.float32


class Spacing(Record):
    cell: float
    margin: float  # a body in a cell can only hit what comes this near to the cell
    queries: int


class Traffic(NamedTuple):
    segments: NDArray[Segment]  # each followed by a rest, until it `leaves`
    spacing: Spacing
    heads: NDArray[np.int32]  # (BUCKETS,)
    entries: NDArray[Entry]
    seen: NDArray[np.int64]  # (segments,) by which query each was last found
    found: NDArray[np.int64]  # what `find_near` gives


def new_traffic(rules: Rules, shapes: NDArray[Shape], segments: NDArray[Segment]) -> Traffic:
    spacing, largest = Spacing.blank(), shapes["radius"].max()
    spacing["cell"] = cell = max(rules["scale"], 2 * largest)
    spacing["margin"] = margin = largest + rules["clearance"] + cell / 2
    segments = segments[np.argsort(segments["begin"], kind="stable")]
    across = 2 + (2 * (segments["radius"] + margin) / cell).astype(int)
    capacity = (across**2 * (1 + (2 * segments["sweep"] / cell).astype(int))).sum()
    heads = np.full(BUCKETS if len(segments) else 0, NOBODY, np.int32)
    scratch = np.zeros((2, len(segments)), np.int64)
    traffic = Traffic(segments, spacing, heads, np.empty(capacity, Entry), *scratch)
    if len(segments):
        index_traffic(traffic, shapes)
    return traffic


@entry
def index_traffic(traffic: Traffic, shapes: NDArray[Shape]) -> None:
    entries, cell, used = traffic.entries, traffic.spacing.cell, 0
    for number in range(len(traffic.segments) - 1, -1, -1):
        segment = traffic.segments[number]
        reach, samples = segment.radius + traffic.spacing.margin, _samples(segment, cell)
        for sample in range(samples - 1, -1, -1):
            point = _sample(segment, shapes, sample, samples)
            until = segment.begin + segment.duration * (sample + 1) / samples
            for x in range(_floor(point.real - reach, cell), _floor(point.real + reach, cell) + 1):
                for y in range(
                    _floor(point.imag - reach, cell), _floor(point.imag + reach, cell) + 1
                ):
                    head = traffic.heads[_bucket(x, y)]
                    if head == NOBODY or entries[head].segment != number:
                        new = entries[used]
                        new.segment, new.next, new.since = number, head, segment.begin - ROUNDING
                        new.until = (segment.leaves if sample == samples - 1 else until) + ROUNDING
                        traffic.heads[_bucket(x, y)], used = used, used + 1


@kernel
def find_near(
    traffic: Traffic, shapes: NDArray[Shape], segment: Segment, since: float, until: float
) -> int:
    """Count what may be near the segment's path after `since`, and has begun by `until`.

    Their numbers are left in `traffic.found`.
    """
    if len(traffic.segments) == 0:
        return 0
    spacing, count, before = traffic.spacing, 0, NOBODY
    spacing.queries += 1
    samples = _samples(segment, spacing.cell)
    for sample in range(samples):
        point = _sample(segment, shapes, sample, samples)
        bucket = _bucket(_floor(point.real, spacing.cell), _floor(point.imag, spacing.cell))
        at, before = traffic.heads[bucket] if bucket != before else NOBODY, bucket
        while at != NOBODY and traffic.entries[at].since <= until:
            near = traffic.entries[at]
            if near.until >= since and traffic.seen[near.segment] != spacing.queries:
                traffic.seen[near.segment], traffic.found[count] = spacing.queries, near.segment
                count += 1
            at = near.next
    return count


@kernel
def _samples(segment: Segment, cell: float) -> int:
    """So many that the body's centre is always within a quarter of a cell of one."""
    return 1 + int(2 * segment.sweep / cell)


@kernel
def _sample(segment: Segment, shapes: NDArray[Shape], sample: int, samples: int) -> complex:
    return locate(pose_along(segment, (sample + 0.5) / samples), shapes[segment.shape].centre)


@kernel
def _floor(coordinate: float, cell: float) -> int:
    return math.floor(coordinate / cell)


@kernel
def _bucket(x: int, y: int) -> int:
    return (x * 131 + y) & (BUCKETS - 1)
