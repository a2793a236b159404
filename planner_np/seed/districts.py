"""Share a large job out among the robots beforehand: "cluster first, route second".

Left to take the nearest, robots drift in a crowd, and tangle work that could be planned apart.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.model.matching import assignment
from planner_np.motion.world import DISTANT
from planner_np.push_graph.graph import Graph

MOST_UNDIVIDED = 24  # objects; so small a job is best planned as a whole
FETCHING = 35.0  # seconds for a MuSHR that an object takes besides its straight push

# Objects whose ways meet form a district, which gets robots of its own.
NEAR = 1.0  # metres for a MuSHR between two objects' ways, at which they have a tie of 1/e
LEAK = 0.15  # a district's ties with another, against those within it, at which the two are one
FEWEST = 6  # objects in a district
LEAST_SHARE = 0.6  # of one robot's work, for a district

# Failing that, if pushes are short, each robot gets a territory.
LOCAL = 0.25  # a push's length squared, against the floor for each robot
MOST_SHARE = 1.4  # of the mean, for one robot
COMPACTNESS = 3.0


def share_out(graph: Graph) -> NDArray[np.bool_]:
    """(robots, objects) which each should take. That is all, unless the job falls apart."""
    reaches, team, rules = graph.reaches, graph.world.team, graph.world.rules
    robots, objects = reaches.shape
    if objects <= MOST_UNDIVIDED or robots == 1:
        return reaches
    ways, size = abs(graph.ends["centre"] - graph.starts["centre"]), rules["high"] - rules["low"]
    is_moved = ways > graph.starts["radius"]
    work = ways / np.median(team["push_speed"]) + FETCHING * rules["time_scale"] * is_moved
    labels = _cluster(_ties(graph, reaches), work * robots / max(work.sum(), 1e-9))
    if 0 < labels.max() < robots:
        duties = np.equal.outer(_staff(graph, reaches, labels, work), labels)
    elif is_moved.any() and ways[is_moved].mean() ** 2 * robots < LOCAL * size.real * size.imag:
        duties = _territories(graph, np.flatnonzero(is_moved), work[is_moved].mean())
    else:
        return reaches
    return reaches & (duties | ~(reaches & duties).any(axis=0))


def _territories(graph: Graph, items: NDArray[np.int64], work: float) -> NDArray[np.bool_]:
    """Assign each object to a slot in one robot's queue.

    Squared drive times keep a robot's area compact, and squared start times balance the work.
    """
    world, duties = graph.world, np.zeros(graph.reaches.shape, bool)
    ways = abs(graph.starts["centre"][items, None] - world.starts["position"][graph.objects :])
    drives = np.where(graph.reaches[:, items].T, ways / world.team["transit_speed"], DISTANT)
    turns = work * np.arange(math.ceil(MOST_SHARE * len(items) / len(duties)))
    costs = COMPACTNESS * drives[:, :, None] ** 2 + (drives[:, :, None] + turns) ** 2
    places = assignment(costs.reshape(len(items), -1), graph.schedule.deadline)
    duties[places // len(turns), items] = True
    return duties


def _ties(graph: Graph, reaches: NDArray[np.bool_]) -> Floats:
    """(objects, objects) one for straight ways that cross, and ever less the farther they are."""
    ends = np.column_stack([graph.starts["centre"], graph.ends["centre"]])
    ways = shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1))
    near, ties = NEAR * graph.world.rules["scale"], np.zeros((len(ways), len(ways)))
    i, j = shapely.STRtree(ways).query(
        shapely.envelope(shapely.buffer(ways, 2 * near, quad_segs=1))
    )
    ties[i, j] = np.exp(-((shapely.distance(ways[i], ways[j]) / near) ** 2))
    ties += 1e-6 / (near + abs(ends[:, None, 0] - ends[:, 0]))  # so that a loner joins the nearest
    for item, earlier in enumerate(graph.world.after):
        ties[item, earlier] = ties[earlier, item] = 1.0
    share_a_robot = np.zeros(ties.shape, bool)
    for reached in np.unique(reaches, axis=0):
        share_a_robot |= np.outer(reached, reached)
    return np.where(share_a_robot, ties, 0.0)


def _cluster(ties: Floats, shares: Floats) -> NDArray[np.int64]:
    """Merge the most leaky cluster into its closest, until none leaks or is too small."""
    labels, sizes, inner = np.arange(len(ties)), np.ones(len(ties)), np.full(len(ties), 1e-3)
    np.fill_diagonal(ties, 0.0)
    strongest = ties.max(axis=1)
    while True:
        is_small = (sizes < FEWEST) | (shares < LEAST_SHARE)
        leaks = strongest / inner + LEAK * (is_small & (strongest > 0))
        gone = leaks.argmax()
        if leaks[gone] < LEAK:
            return np.unique(labels, return_inverse=True)[1]
        kept = ties[gone].argmax()
        labels[labels == gone] = kept
        for totals in (sizes, shares, inner):
            totals[kept] += totals[gone]
        inner[kept] += 2 * ties[gone, kept]
        ties[kept] = ties[:, kept] = ties[kept] + ties[gone]
        ties[gone] = ties[:, gone] = ties[kept, kept] = 0.0
        strongest = np.maximum(strongest, ties[kept])
        strongest[kept], strongest[gone] = ties[kept].max(), 0.0


def _staff(
    graph: Graph, reaches: NDArray[np.bool_], labels: NDArray[np.int64], work: Floats
) -> NDArray[np.int64]:
    """Each robot's district. Places go to the districts with most work for each robot."""
    loads, robots = np.bincount(labels, work), graph.world.starts["position"][graph.objects :]
    speeds = graph.world.team["transit_speed"]
    seconds = abs(robots[:, None] - graph.starts["centre"]) / speeds[:, None]
    seconds[~reaches] = DISTANT
    drives = np.column_stack([seconds[:, labels == d].mean(axis=1) for d in range(len(loads))])
    # With n robots a district lasts load / n. The n-th place is worth what it takes off the square.
    most = min(len(robots), math.ceil(2 * len(robots) * loads.max() / loads.sum()) + 1)
    places, lasting = np.arange(1, most + 1), loads.sum() / len(robots)
    worth = loads[:, None] ** 2 / np.maximum(places * (places - 1), 1e-3) / (2 * lasting)
    costs = (drives[:, :, None] - worth).reshape(len(robots), -1)
    return assignment(costs) // most
