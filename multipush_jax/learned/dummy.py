"""A made-up job over pushes, for initialising networks. Checkpoints rely on it never changing."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.model.push_tables import CURVES, OBJECTS, PUSHES, SLOTS, WAYPOINTS, PushTables
from planner_np.problem.tabulation import blank_tables

ITEMS = 4
LEFT = (1, 2, 1, 1)  # of each object's pushes: three transfers


def dummy_tables(robots: int) -> PushTables:
    def varied(*sizes: int) -> NDArray[np.float64]:
        """From 0 to 1."""
        return (np.arange(1, 1 + math.prod(sizes)) ** 2 % 101 / 100).reshape(sizes)

    tables = blank_tables(robots)
    items, slots = np.divmod(np.arange(ITEMS * len(LEFT)), len(LEFT))
    pushes, count = items * SLOTS + slots, len(items)
    stops = np.append(pushes, PUSHES + np.arange(robots))
    places = np.append(pushes, PUSHES + np.arange(ITEMS))
    tables.allowed[:robots, pushes] = True
    tables.left[pushes] = np.tile(LEFT, ITEMS)
    tables.source[pushes] = np.where(slots == 2, pushes - 1, PUSHES + items)
    tables.seconds[pushes] = 5 + 20 * varied(count)
    tables.ahead[:] = tables.seconds + np.roll(tables.seconds, -1) * (tables.left == 2)
    tables.paths[pushes] = 5 * varied(count, 2, WAYPOINTS)
    tables.margins[stops] = 2 * varied(len(stops), 3)
    tables.places[places], tables.stops[stops] = (
        5 * varied(len(places), 2),
        4 * varied(len(stops), 2),
    )
    tables.transits[np.ix_(stops, np.arange(CURVES), pushes)] = np.sort(
        5 + 30 * varied(len(stops), CURVES, count), axis=1
    )
    # The last object's start is in the way of the third object's second transfer.
    hinders, blocks = 1 << ITEMS - 1, 1 << OBJECTS + ITEMS - 1
    tables.obstructs[PUSHES + ITEMS - 1, 2 * SLOTS + 1 : 2 * SLOTS + 3] = hinders, hinders | blocks
    return tables
