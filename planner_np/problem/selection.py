"""Choose a few good transfers for an object, of the many that the graph has."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.motion.paths import Push
from planner_np.push_graph.graph import Edges, Graph

# Seconds for a MuSHR by which a transfer counts as slower.
FOR_A_START, FOR_A_GOAL = 2.0, 3.0  # for each in its way
FOR_A_LIKENESS = 4.0  # for each chosen one that begins and ends on the same faces


def costs_of(
    graph: Graph, edges: Edges, starts: NDArray[np.int64], goals: NDArray[np.int64]
) -> Floats:
    """Given how many objects' starts, and how many goals, are in each transfer's way."""
    return (
        edges.seconds / graph.world.rules["time_scale"] + FOR_A_START * starts + FOR_A_GOAL * goals
    )


def last_pushes(transfers: NDArray[Push]) -> NDArray[Push]:
    return transfers[range(len(transfers)), np.count_nonzero(transfers["count"], axis=1) - 1]


def select(edges: Edges, costs: Floats, most: int, room: float = math.inf) -> NDArray[Push]:
    """At most so many cheap transfers that differ, with at most `room` pushes in all."""
    counts = np.count_nonzero(edges.pushes["count"], axis=1)
    faces = edges.pushes["shape"][:, 0] + 1j * last_pushes(edges.pushes)["shape"]
    chosen: list[int] = []
    while len(chosen) < most:
        costs = np.where(counts > room, math.inf, costs)
        if costs.min(initial=math.inf) == math.inf:
            break
        chosen.append(best := int(costs.argmin()))
        costs += FOR_A_LIKENESS * (faces == faces[best])
        costs[best], room = math.inf, room - counts[best]
    return edges.pushes[chosen]
