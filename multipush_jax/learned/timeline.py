"""The pseudo-schedule over pushes: where all lies, and where each robot will be when.

Every function is for one episode. The names of sizes and units are those of `PushTables`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from planner_np.model.push_tables import (
    BEND_UNIT,
    BENDS,
    BLOCKS,
    CURVES,
    HINDERS,
    NEVER,
    OBJECTS,
    PUSHES,
    SLOTS,
    WAYPOINTS,
)

Tables = Any  # `PushTables`, of JAX's arrays
Pairs = Any  # `PairTables`, of anything that can be indexed by a row's number

ALL = 2**OBJECTS - 1  # a set of objects has a bit for each
BITS = np.uint32(1) << np.arange(OBJECTS, dtype=np.uint32)
SHARES = np.arange(WAYPOINTS, dtype=np.float32) / WAYPOINTS  # of a transit, at its waypoints
# (BENDS, WAYPOINTS) how much of each bend goes into each waypoint.
BLEND = np.float32(1 - abs(SHARES * (BENDS + 1) - np.arange(1, BENDS + 1)[:, None])).clip(0)


class Timeline(NamedTuple):
    free: Array  # (n,) when each robot's last push ends
    stop: Array  # (n,)
    legs: Array  # (3, n, 2 * WAYPOINTS) x, y and time along each one's last transit and push
    lying: Array  # (m,) each object's place
    pending: Array  # (m,) whether it has yet to be delivered
    occupied: Array  # () the starts and goals that objects lie on, as in `PairTables.crossed`
    obstructed: Array  # (p,) bit j if object j hinders or blocks each push; 16 + j if it blocks
    ready: Array  # (p,) when the pushes so far let each begin


class ForecastLeg(NamedTuple):
    """A robot's transit to a push, and the push."""

    robot: Array
    push: Array
    direct: Array  # the seconds of the transit, were there no objects
    curves: Array  # (CURVES + 1,) the seconds of each that hits no object; NEVER for the others
    arrival: Array  # by the quickest of those
    contact: Array  # if no other robot gets in the way
    points: Array  # (2, 2 * WAYPOINTS)


def begin(tables: Tables, pairs: Pairs) -> Timeline:
    robots, places = len(tables.free), PUSHES + jnp.arange(OBJECTS, dtype=jnp.int32)
    return Timeline(
        free=tables.free,
        stop=PUSHES + jnp.arange(robots, dtype=jnp.int32),
        legs=jnp.full((3, robots, 2 * WAYPOINTS), -NEVER, jnp.float32),
        lying=places,
        pending=tables.left[::SLOTS] > 0,
        occupied=jnp.uint32(ALL),
        obstructed=_obstruction(pairs.obstructs[PUSHES:], BITS[:, None]).sum(0, jnp.uint32),
        ready=jnp.zeros(PUSHES, jnp.float32),
    )


def viable(tables: Tables, timeline: Timeline) -> Array:
    """(p,) the pushes that could be an object's next, once others are out of their way."""
    is_next = tables.source.reshape(OBJECTS, SLOTS) == timeline.lying[:, None]
    return is_next.ravel() & (timeline.obstructed & timeline.occupied >> OBJECTS == 0)


def admissible(tables: Tables, timeline: Timeline) -> Array:
    """(n, p) who may make which push now."""
    return tables.allowed & viable(tables, timeline) & (timeline.obstructed <= ALL)


def quickest_transits(pairs: Pairs, timeline: Timeline, robot: Array) -> Array:
    """(p,) the seconds from the robot's stop to each push, past the objects where they lie."""
    stop = timeline.stop[robot]
    transits, crossed = pairs.transits[stop].astype(jnp.float32), pairs.crossed[stop]
    quickest = transits[CURVES]
    for curve in reversed(range(CURVES)):
        quickest = jnp.where(
            crossed[curve] & timeline.occupied == 0,
            jnp.minimum(quickest, transits[curve]),
            quickest,
        )
    return quickest


def contacts(pairs: Pairs, timeline: Timeline, robot: Array) -> Array:
    """(p,) when the robot could begin each push."""
    arrivals = timeline.free[robot] + quickest_transits(pairs, timeline, robot)
    return jnp.maximum(arrivals, timeline.ready)


def leg_of(
    tables: Tables, pairs: Pairs, timeline: Timeline, robot: Array, push: Array
) -> ForecastLeg:
    stop = timeline.stop[robot]
    is_clear = jnp.append(pairs.crossed[stop, :, push] & timeline.occupied == 0, True)
    seconds = pairs.transits[stop, :, push].astype(jnp.float32)
    curves = jnp.where(is_clear, seconds, NEVER)
    bends = BEND_UNIT * pairs.bends[stop, push, curves.argmin() % CURVES].astype(jnp.float32)
    start, path = tables.stops[stop][:, None], tables.paths[push]
    route = start + (path[:, :1] - start) * SHARES + sum(bends[:, :, None] * BLEND[:, None])
    arrival = timeline.free[robot] + curves.min()
    contact = jnp.maximum(arrival, timeline.ready[push])
    return ForecastLeg(robot, push, seconds[0], curves, arrival, contact, jnp.hstack([route, path]))


def times_along(tables: Tables, timeline: Timeline, leg: ForecastLeg) -> Array:
    """(2 * WAYPOINTS,) when the robot passes each of the leg's points."""
    free = timeline.free[leg.robot]
    pushing = leg.contact + tables.seconds[leg.push] * (SHARES / SHARES[-1])
    return jnp.append(free + (leg.contact - free) * SHARES, pushing)


def advance(tables: Tables, pairs: Pairs, timeline: Timeline, leg: ForecastLeg) -> Timeline:
    push, item = leg.push, leg.push // SLOTS
    is_robot, is_item = jnp.arange(len(timeline.free)) == leg.robot, jnp.arange(OBJECTS) == item
    is_last, bit = tables.left[push] == 1, jnp.uint32(1) << item.astype(jnp.uint32)
    own = _obstruction(pairs.obstructs[push], bit)
    timed = jnp.vstack([leg.points, times_along(tables, timeline, leg)])
    return Timeline(
        free=jnp.where(is_robot, leg.contact + tables.seconds[push], timeline.free),
        stop=jnp.where(is_robot, push, timeline.stop),
        legs=jnp.where(is_robot[:, None], timed[:, None], timeline.legs),
        lying=jnp.where(is_item, push, timeline.lying),
        pending=timeline.pending & ~(is_item & is_last),
        occupied=timeline.occupied & ~bit | jnp.where(is_last, bit << OBJECTS, 0),
        obstructed=timeline.obstructed & ~(bit | bit << OBJECTS) | own,
        ready=jnp.maximum(timeline.ready, leg.contact + pairs.lags[push]),
    )


def _obstruction(levels: Array, bit: Any) -> Array:
    """From a row of `PairTables.obstructs` to an object's bits in `Timeline.obstructed`."""
    return bit * (levels >= HINDERS) | (bit << OBJECTS) * (levels >= BLOCKS)
