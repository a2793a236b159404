"""What a leg will lose to the bodies round it, and whether the planner will manage it at all."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from multipush_jax.learned.timeline import ForecastLeg, Tables, Timeline, times_along
from planner_np.model.push_tables import NEVER, OBJECTS, PUSHES, SLOTS

# Metres and seconds for a MuSHR.
NEAR_A_ROBOT, NEAR_AN_OBJECT = 0.9, 0.7
MEETING, PASSING = 6.0, 20.0


class Surroundings(NamedTuple):
    """From 0 to 1, for each point of a leg: how near it is to something."""

    meets: Array  # another robot, at about the same time
    precedes: Array  # where one passes later, the more the later
    disturbs: Array  # one that has no more work yet
    skirts: Array  # an object


def surroundings(tables: Tables, timeline: Timeline, leg: ForecastLeg) -> Surroundings:
    times = times_along(tables, timeline, leg)
    others = (leg.robot + jnp.arange(1, len(timeline.free))) % len(timeline.free)

    def nearness(points: Array, radius: float) -> Array:
        x, y = points[:2, :, None]
        squares = (x - leg.points[0]) ** 2 + (y - leg.points[1]) ** 2
        return jnp.maximum(0, 1 - squares / radius**2)

    # Point by point, since XLA's CPU backend is slow to reduce over a long middle axis.
    meets = precedes = jnp.zeros((len(others), len(times)), jnp.float32)
    for passes in jnp.unstack(timeline.legs[:, others], axis=2):
        near, later = nearness(passes, NEAR_A_ROBOT), passes[2, :, None] - times
        meets = jnp.maximum(meets, near * (1 - abs(later) / MEETING))
        precedes = jnp.maximum(precedes, near * jnp.minimum(later / PASSING, 1))
    rests = tables.stops[timeline.stop[others]].T  # those of padding are far away
    idling = jnp.clip((times - timeline.free[others, None]) / MEETING + 0.5, 0, 1)
    places = jnp.where(
        jnp.arange(OBJECTS) != leg.push // SLOTS, tables.places[timeline.lying].T, NEVER
    )
    disturbs, skirts = nearness(rests, NEAR_A_ROBOT) * idling, nearness(places, NEAR_AN_OBJECT)
    return Surroundings(
        *(reduce(jnp.maximum, each) for each in (meets, precedes, disturbs, skirts))
    )


def leg_features(
    tables: Tables, timeline: Timeline, leg: ForecastLeg, around: Surroundings
) -> Array:
    """The forecast network's inputs, each of about unit size."""
    stop, push, free = timeline.stop[leg.robot], leg.push, timeline.free[leg.robot]
    transit, slack = leg.arrival - free, timeline.ready[push] - leg.arrival
    second = jnp.where(leg.curves > leg.curves.min(), leg.curves, NEVER).min()
    facts = [
        jnp.minimum(transit / 20, 4),
        jnp.minimum((transit - leg.direct) / 5, 3).clip(-1),
        jnp.minimum((second - transit) / 5, 2),
        leg.curves[-1] == leg.curves.min(),
        (leg.curves < NEVER).sum() / 3,
        jnp.clip(slack / 5, -2, 0),
        jnp.clip(slack / 10, 0, 2),
        jnp.minimum(tables.seconds[push] / 15, 3),
        jnp.minimum(jnp.linalg.norm(tables.paths[push, :, 0] - tables.stops[stop]) / 2, 3),
        stop >= PUSHES,
        stop // SLOTS == push // SLOTS,
        tables.source[push] < PUSHES,
        tables.left[push] > 1,
        push % SLOTS < tables.left[push // SLOTS * SLOTS],  # the seed plan's own
        jnp.minimum((timeline.free.max() - free) / 30, 2),
        jnp.log(tables.present.sum() / 3),
    ]
    margins = [tables.margins[stop, 0], tables.margins[push, 0], *tables.margins[push, 1:]]
    edges = 1 - jnp.minimum(jnp.stack(margins), 1)
    return jnp.concatenate([jnp.stack(facts, dtype=jnp.float32), edges, *around])
