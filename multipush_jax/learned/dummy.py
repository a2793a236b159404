"""A made-up job over pushes, for initialising networks. Checkpoints rely on it never changing."""

from __future__ import annotations

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from multipush_jax.learned.observation import (
    PushInstance,
    PushObservation,
    instance_of,
    observation_of,
)
from multipush_jax.learned.timeline import admissible, advance, begin, leg_of
from planner_np.model.push_tables import BLOCKS, CURVES, HINDERS, PUSHES, SLOTS, WAYPOINTS
from planner_np.problem.tabulation import blank_menu

ITEMS = 4
LEFT = (1, 2, 1, 1)  # of each object's pushes: three transfers


def dummy(is_larger: bool) -> PushObservation:
    """After two steps, so that no feature is all zeros."""
    seen: PushObservation = _played(_job(6 if is_larger else 3))
    return seen


@jax.jit
def _played(job: PushInstance) -> PushObservation:
    tables, pairs = job.tables, job.pairs
    timeline = begin(tables, pairs)
    for robot, push in jnp.array([(0, 1), (1, SLOTS)], jnp.int32):
        timeline = advance(tables, pairs, timeline, leg_of(tables, pairs, timeline, robot, push))
    return observation_of(job, timeline, admissible(tables, timeline))


def _varied(*sizes: int) -> NDArray[np.float32]:
    """From 0 to 1."""
    values = np.arange(1, 1 + math.prod(sizes)) ** 2 % 101 / 100
    return values.reshape(sizes).astype(np.float32)


def _job(robots: int) -> PushInstance:
    _, tables, pairs, geometry = blank_menu(robots)
    items, slots = np.divmod(np.arange(ITEMS * len(LEFT)), len(LEFT))
    pushes, count = items * SLOTS + slots, len(items)
    stops = np.append(pushes, PUSHES + np.arange(robots))
    places = np.append(pushes, PUSHES + np.arange(ITEMS))
    tables.allowed[:robots, pushes] = True
    tables.left[pushes] = np.tile(LEFT, ITEMS)
    tables.source[pushes] = np.where(slots == 2, pushes - 1, PUSHES + items)
    tables.seconds[pushes] = 5 + 20 * _varied(count)
    tables.ahead[:] = tables.seconds + np.roll(tables.seconds, -1) * (tables.left == 2)
    tables.paths[pushes] = 5 * _varied(count, 2, WAYPOINTS)
    tables.margins[stops] = 2 * _varied(len(stops), 3)
    tables.places[places], tables.stops[stops] = (
        5 * _varied(len(places), 2),
        4 * _varied(len(stops), 2),
    )
    transits: Any = pairs.transits.astype(np.float32)  # 16 bits would change the features
    quickest = np.sort(5 + 30 * _varied(len(stops), 6, count), axis=1)[:, : CURVES + 1]
    transits[np.ix_(stops, np.arange(CURVES + 1), pushes)] = quickest
    # The last object's start is in the way of the third object's second transfer.
    pairs.obstructs[PUSHES + ITEMS - 1, 2 * SLOTS + 1 : 2 * SLOTS + 3] = HINDERS, BLOCKS
    shapes = jax.tree.map(lambda zeros: (1 + _varied(*zeros.shape)).astype(zeros.dtype), geometry())
    return instance_of(tables, pairs._replace(transits=transits), shapes)
