"""Which pushes are sure to leave a way to finish the job, as in the banker's algorithm."""

from __future__ import annotations

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from multipush_jax.learned.features import Ways, in_all, set_of, ways_of
from multipush_jax.learned.observation import PushInstance
from multipush_jax.learned.timeline import ALL, BITS, Tables, Timeline
from planner_np.model.push_tables import OBJECTS, SLOTS


def safe_actions(job: PushInstance, timeline: Timeline, possible: Array) -> Array:
    """(n, p) of the possible actions, those that are known to be safe, if there are any."""
    safe = possible & _safe_pushes(job.tables, job.relations.clear, timeline)
    return jnp.where(safe.any(), safe, possible)


def _safe_pushes(tables: Tables, clear: Array, timeline: Timeline) -> Array:
    """(p,) of the pushes that nothing blocks, those that leave a known order for all the rest.

    Either the push's object could go first in such an order, or the order that is known now still
    works with the object where the push leaves it. `clear` is as in `Relations`.
    """
    ways = ways_of(tables, timeline)
    ways = ways._replace(threats=ways.threats & ~BITS[:, None])
    firsts = jnp.append(BITS, np.uint32(0))
    is_ordered, earlier = jax.vmap(partial(_order, ways, set_of(timeline.pending)))(firsts)
    goes_first = is_ordered[:-1, None] & (ways.needs == 0)

    earlier = earlier[-1][:, None]
    is_kept = ways.viable & (ways.needs & ~earlier | ways.threats & earlier == 0)
    have_ways = set_of(clear & set_of(is_kept) != 0).reshape(OBJECTS, SLOTS)
    is_harmless = earlier & ~have_ways == 0
    return (goes_first | is_ordered[-1] & is_kept & is_harmless).ravel()


def _order(ways: Ways, pending: Array, first: Array) -> tuple[Array, Array]:
    """Whether whole transfers are found to do the job after the set `first`, and (m,) the set
    of objects that go before each.

    The order is built from its end, and keeps to the seed plan's where it can.
    """
    pending &= ~first
    blockers = in_all(ways.needs, ways.viable & (ways.threats & first == 0))
    conflicts = (jnp.where(ways.viable, ways.threats, ALL) << OBJECTS | ways.needs).T

    def choose_last(left: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        in_the_way = (left | first) << OBJECTS | pending & ~left  # goals, and present places
        is_free = (conflicts & in_the_way).min(0) == 0
        awaited = lax.reduce(
            jnp.where(BITS & left != 0, blockers, 0), np.uint32(0), lax.bitwise_or, (0,)
        )
        last = (BITS & set_of(is_free) & left & ~awaited).max()
        return left & ~last, (last, left & ~last)

    left, (lasts, before) = lax.scan(choose_last, pending, length=OBJECTS)
    return left == 0, jnp.where(lasts == BITS[:, None], before, 0).max(1)
