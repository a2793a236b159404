"""Sample sequences of pushes by stochastic beam search, and rank them by their forecasts."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from multipush_jax.learned.critic import Critic
from multipush_jax.learned.deadlocks import safe_actions
from multipush_jax.learned.features import state_features
from multipush_jax.learned.observation import PushInstance, observation_of
from multipush_jax.learned.rule import Prices, losses
from multipush_jax.learned.timeline import Timeline, admissible, advance, begin, contacts, leg_of
from multipush_jax.process.compilation import QUICK
from planner_np.model.push_tables import NEVER, PUSHES, SLOTS

STEPS = 64  # pushes in a sequence, at most
SIBLINGS = 3  # pushes of one object that a robot may try from one sequence
# Seconds of one robot, for a MuSHR.
SIBLING = 4.0  # against each of those but the best
TRUST = 2.0  # against an action, for each unit of minus the log of an own policy's probability
LASTING = 0.3  # the share of that doubt which stays with a sequence once the forecast has judged it
MOST_SURPRISE = 50.0  # units, so that no policy, however sure, can rule an action out
TAKEN = 0x60000000  # the bits of a float far above NEVER


class BeamSize(NamedTuple):
    """The size of one search."""

    width: int  # sequences that go on after each step
    tried: int  # extensions of those that the forecast and the value look at
    kept: int  # finished sequences


class Outset(NamedTuple):
    """What stays the same throughout a search. The last two set one apart from another."""

    critic: Critic
    job: PushInstance
    prices: Prices
    biases: Any  # (p,) seconds by which each push seems worse than it is
    caution: Any  # () and by which a state does, for each object that is unsafe in it


class Hypothesis(NamedTuple):
    """A sequence so far."""

    timeline: Timeline
    penalty: Array  # () seconds, for the risks that it has run
    cost: Array  # () its expected makespan with that penalty; NEVER or more for no sequence
    bias: Array  # () the sum of its pushes' biases, and of an own policy's doubts
    rank: Array  # () the cost, as this search sees it
    work: Array  # (m,) the price of each object's cheapest transfer


class Extension(NamedTuple):
    """How a node came from one of the step before."""

    parent: Array
    action: Array  # `robot * PUSHES + push`
    release: Array
    cost: Array  # NEVER unless it finishes the job


def root_of(outset: Outset) -> Hypothesis:
    timeline, zero = begin(outset.job.tables, outset.job.pairs), jnp.float32(0)
    return _judged(outset, timeline, zero, zero)


def best_children(outset: Outset, beam: Hypothesis, count: int) -> tuple[Hypothesis, Extension]:
    """Extend a batch of nodes in the ways that look best at first sight, and judge those."""
    robots, guesses, doubts = jax.vmap(partial(_guesses, outset))(beam)
    scores, chosen = _varied_best(guesses, count, SIBLING / _team(outset))
    parents, actors, pushes = map(jnp.int32, jnp.unravel_index(chosen, guesses.shape))
    robots, doubts = robots[parents, actors], doubts[parents, actors, pushes]
    children = jax.vmap(partial(_child, outset))(take(beam, parents), robots, pushes, doubts)
    is_real = scores < NEVER / 2
    costs, ranks = (jnp.where(is_real, each, NEVER) for each in (children.cost, children.rank))
    releases = children.timeline.free[jnp.arange(count), robots]
    finals = jnp.where(children.timeline.pending.any(1), NEVER, costs)
    links = Extension(parents, robots * PUSHES + pushes, releases, finals)
    return children._replace(cost=costs, rank=ranks), links


@partial(jax.jit, static_argnames="shape", compiler_options=QUICK)
def search(outset: Outset, shape: BeamSize) -> tuple[Array, Array, Array]:
    """The cheapest sequences that one beam finishes, as the fields of `Proposals`."""
    beam = jax.tree.map(lambda leaf: jnp.repeat(leaf[None], shape.width, 0), root_of(outset))
    beam = beam._replace(rank=beam.rank.at[1:].set(NEVER))
    numbers, reals = (jnp.zeros((STEPS, shape.tried), kind) for kind in (jnp.int32, jnp.float32))

    def extend(
        carry: tuple[Array, Hypothesis, Array, Extension],
    ) -> tuple[Array, Hypothesis, Array, Extension]:
        step, beam, rows, history = carry
        children, links = best_children(outset, beam, shape.tried)
        is_first = _is_cheapest_of_its_kind(children)
        finals = jnp.where(is_first, links.cost, NEVER)
        links = links._replace(parent=rows[links.parent], cost=finals)
        ranks = jnp.where(is_first & children.timeline.pending.any(1), children.rank, NEVER)
        rows = lax.top_k(-ranks, shape.width)[1]
        history = jax.tree.map(lambda old, new: old.at[step].set(new), history, links)
        return step + 1, take(children._replace(rank=ranks), rows), rows, history

    def goes_on(carry: tuple[Array, Hypothesis, Array, Extension]) -> Array:
        return (carry[0] < STEPS) & (carry[1].rank.min() < NEVER / 2)

    start = (
        jnp.int32(0),
        beam,
        numbers[0, : shape.width],
        Extension(numbers, numbers, reals, reals + NEVER),
    )
    history = lax.while_loop(goes_on, extend, start)[3]
    scores, ends = lax.top_k(-history.cost.ravel(), shape.kept)
    lasts, rows = jnp.divmod(ends, shape.tried)

    def retrace(rows: Array, given: tuple[Array, Extension]) -> tuple[Array, tuple[Array, Array]]:
        step, links = given
        link, is_used = take(links, rows), step <= lasts
        return jnp.where(is_used, link.parent, rows), (
            jnp.where(is_used, link.action, -1),
            link.release,
        )

    actions, releases = lax.scan(retrace, rows, (jnp.arange(STEPS), history), reverse=True)[1]
    return actions.T, releases.T, -scores


def take(tree: Any, rows: Array) -> Any:
    return jax.tree.map(lambda leaf: leaf.at[rows].get(mode="promise_in_bounds"), tree)


def _varied_best(guesses: Array, count: int, step: Array) -> tuple[Array, Array]:
    """The least guesses and their flat indices. An object's next best push counts `step` more."""
    # Positive floats sort as their bits do. With its slot in the last bits, each needs no `argmin`.
    bits = lax.bitcast_convert_type(jnp.maximum(guesses, 0), jnp.int32).reshape(-1, SLOTS)
    marked, bests = bits & -SLOTS | jnp.arange(SLOTS, dtype=jnp.int32), [jnp.int32([-1])]
    for _ in range(SIBLINGS):
        bests.append(jnp.where(marked > bests[-1][:, None], marked, TAKEN).min(1))
    keys = jnp.stack(bests[1:])
    scores = (
        lax.bitcast_convert_type(keys, jnp.float32)
        + step * jnp.arange(SIBLINGS, dtype=jnp.float32)[:, None]
    )
    best, chosen = lax.top_k(-scores.ravel(), count)
    return -best, chosen % len(bits) * SLOTS + keys.ravel()[chosen] % SLOTS


def _guesses(outset: Outset, node: Hypothesis) -> tuple[Array, Array, Array]:
    """Two robots, (2, p) about what each push of theirs would make of the rank, and the doubts.

    Only the robots that are free soonest act, so that priorities follow time.
    """
    job, timeline, team = outset.job, node.timeline, _team(outset)
    mask = admissible(job.tables, timeline)
    if outset.critic.has_own_policy:  # it knows `PushEnv`'s mask; the value sees deadlocks for less
        mask = safe_actions(job, timeline, mask)
    queue = jnp.where(mask.any(1), timeline.free, NEVER)
    second = jnp.where(jnp.arange(len(queue)) == queue.argmin(), 2 * NEVER, queue).argmin()
    robots = jnp.stack([queue.argmin(), second], dtype=jnp.int32)
    if outset.critic.has_own_policy:
        seconds = TRUST * _surprises(outset, timeline, mask)[robots]
        doubts = LASTING * seconds / team
    else:
        begins = jax.vmap(partial(contacts, job.pairs, timeline))(robots)
        seconds = losses(job.tables, timeline, outset.prices, node.work, robots, begins)
        doubts = jnp.zeros_like(seconds)
    guesses = node.rank + outset.biases + seconds / team
    return robots, jnp.where(mask[robots], guesses, NEVER), doubts


def _surprises(outset: Outset, timeline: Timeline, mask: Array) -> Array:
    """(n, p) minus the log of each action's probability, against the likeliest one's."""
    critic = outset.critic
    assert critic.network is not None
    logits = critic.logits(
        critic.network.features(observation_of(outset.job, timeline, mask)), mask
    )
    return jnp.minimum(logits.max() - logits, MOST_SURPRISE)


def _child(outset: Outset, node: Hypothesis, robot: Array, push: Array, doubt: Array) -> Hypothesis:
    critic, tables, pairs, before = (
        outset.critic,
        outset.job.tables,
        outset.job.pairs,
        node.timeline,
    )
    leg = leg_of(tables, pairs, before, robot, push)
    delay, risk = critic.forecast(tables, before, leg)
    timeline = advance(tables, pairs, before, leg._replace(contact=leg.contact + delay))
    penalty = node.penalty + critic.rule.failure * risk
    return _judged(outset, timeline, penalty, node.bias + outset.biases[push] + doubt)


def _judged(outset: Outset, timeline: Timeline, penalty: Array, bias: Array) -> Hypothesis:
    seen = state_features(outset.job.tables, outset.job.pairs, timeline)
    makespan, work = outset.critic.value(outset.prices, seen)
    rank = makespan + penalty + bias + outset.caution * seen.unsafe.sum(dtype=jnp.float32)
    return Hypothesis(timeline, penalty, makespan + penalty, bias, rank, work)


def _team(outset: Outset) -> Array:
    robots: Array = outset.job.tables.present.sum(dtype=jnp.float32)
    return robots


def _is_cheapest_of_its_kind(nodes: Hypothesis) -> Array:
    """As in dynamic programming, or near copies of one sequence would fill the beam."""
    order = jnp.lexsort((nodes.rank, digests := jax.vmap(_digest)(nodes.timeline)))
    is_first = jnp.diff(digests[order], prepend=~digests[order[0]]) != 0
    return jnp.zeros_like(is_first).at[order].set(is_first, unique_indices=True)


def _digest(timeline: Timeline) -> Array:
    """Of where the objects lie, and which were pushed last. At the end, by which pushes."""
    stops, is_over = timeline.stop, ~timeline.pending.any()
    lasts = jnp.where(is_over | (stops >= PUSHES), stops, stops // SLOTS)
    places = jnp.where(timeline.pending | is_over, timeline.lying + 2 * PUSHES, 0)
    bits = jnp.append(lasts + 1, places).astype(jnp.uint32) * jnp.uint32(0x9E3779B1)
    return ((bits ^ bits >> 15) * jnp.uint32(0x85EBCA6B) >> 3).sum(dtype=jnp.uint32)
