"""The pseudo-schedule over pushes: where all lies, and where each robot will be when.

Every function is for one episode. The names of sizes and units are those of `PushTables`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from planner_np.model.push_tables import NEVER, OBJECTS, PUSHES, SLOTS, WAYPOINTS

Tables = Any  # `PushTables`, of JAX's arrays

ALL = 2**OBJECTS - 1  # a set of objects has a bit for each


class Timeline(NamedTuple):
    free: Array  # (n,) when each robot's last push ends
    stop: Array  # (n,)
    legs: Array  # (3, n, 2 * WAYPOINTS) x, y and time along each one's last transit and push
    lying: Array  # (m,) each object's place
    pending: Array  # (m,) whether it has yet to be delivered
    occupied: Array  # () the starts and goals that objects lie on, as in `PushTables.crossed`
    obstructed: Array  # (p,) what blocks and hinders each push, as in `PushTables.obstructs`
    ready: Array  # (p,) when the pushes so far let each begin


class ForecastLeg(NamedTuple):
    """A robot's transit to a push, and the push."""

    robot: Array
    push: Array
    curves: Array  # (CURVES,) the seconds of each that hits no object; NEVER for the others
    arrival: Array  # by the quickest of those
    contact: Array  # if no other robot gets in the way
    points: Array  # (2, 2 * WAYPOINTS)


def begin(tables: Tables) -> Timeline:
    robots, places = len(tables.free), PUSHES + jnp.arange(OBJECTS)
    return Timeline(
        free=tables.free,
        stop=PUSHES + jnp.arange(robots),
        legs=jnp.full((3, robots, 2 * WAYPOINTS), -NEVER, jnp.float32),
        lying=places,
        pending=tables.left[::SLOTS] > 0,
        occupied=jnp.uint32(ALL),
        obstructed=tables.obstructs[PUSHES:].sum(0, jnp.uint32),
        ready=jnp.zeros(PUSHES),
    )


def viable(tables: Tables, timeline: Timeline) -> Array:
    """(p,) the pushes that could be an object's next, once others are out of their way."""
    is_next = tables.source.reshape(OBJECTS, SLOTS) == timeline.lying[:, None]
    return is_next.ravel() & (timeline.obstructed & timeline.occupied >> OBJECTS == 0)


def admissible(tables: Tables, timeline: Timeline) -> Array:
    """(n, p) who may make which push now."""
    return tables.allowed & viable(tables, timeline) & (timeline.obstructed <= ALL)


def quickest_transits(tables: Tables, timeline: Timeline, robot: Array) -> Array:
    """(p,) the seconds from the robot's stop to each push, past the objects where they lie."""
    stop = timeline.stop[robot]
    transits, crossed = tables.transits[stop], tables.crossed[stop]
    quickest = transits[-1]
    for curve in range(len(transits) - 1):
        is_clear = crossed[curve] & timeline.occupied == 0
        quickest = jnp.minimum(quickest, jnp.where(is_clear, transits[curve], NEVER))
    return quickest


def contacts(tables: Tables, timeline: Timeline, robot: Array) -> Array:
    """(p,) when the robot could begin each push."""
    arrivals = timeline.free[robot] + quickest_transits(tables, timeline, robot)
    return jnp.maximum(arrivals, timeline.ready)


def leg_of(tables: Tables, timeline: Timeline, robot: Array, push: Array) -> ForecastLeg:
    stop = timeline.stop[robot]
    is_clear = tables.crossed[stop, :, push] & timeline.occupied == 0
    curves = jnp.where(is_clear, tables.transits[stop, :, push], NEVER)
    route = tables.routes[tables.twins[0, stop], tables.twins[1, push], curves.argmin()]
    points = jnp.concatenate([tables.stops[stop][:, None] + route / 100, tables.paths[push]], 1)
    arrival = timeline.free[robot] + curves.min()
    return ForecastLeg(
        robot, push, curves, arrival, jnp.maximum(arrival, timeline.ready[push]), points
    )


def times_along(tables: Tables, timeline: Timeline, leg: ForecastLeg) -> Array:
    """(2 * WAYPOINTS,) when the robot passes each of the leg's points."""
    steps, free = jnp.arange(WAYPOINTS), timeline.free[leg.robot]
    driving = free + (leg.contact - free) * steps / WAYPOINTS
    return jnp.append(driving, leg.contact + tables.seconds[leg.push] * steps / (WAYPOINTS - 1))


def advance(tables: Tables, timeline: Timeline, leg: ForecastLeg) -> Timeline:
    push, item = leg.push, leg.push // SLOTS
    is_robot, is_item = jnp.arange(len(timeline.free)) == leg.robot, jnp.arange(OBJECTS) == item
    is_last, bit = tables.left[push] == 1, jnp.uint32(1) << item.astype(jnp.uint32)
    timed = jnp.vstack([leg.points, times_along(tables, timeline, leg)])
    return Timeline(
        free=jnp.where(is_robot, leg.contact + tables.seconds[push], timeline.free),
        stop=jnp.where(is_robot, push, timeline.stop),
        legs=jnp.where(is_robot[:, None], timed[:, None], timeline.legs),
        lying=jnp.where(is_item, push, timeline.lying),
        pending=timeline.pending & ~(is_item & is_last),
        occupied=timeline.occupied & ~bit | jnp.where(is_last, bit << OBJECTS, 0),
        obstructed=timeline.obstructed & ~(bit | bit << OBJECTS) | tables.obstructs[push],
        ready=jnp.maximum(timeline.ready, leg.contact + tables.lags[push]),
    )
