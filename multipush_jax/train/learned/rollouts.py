"""What the policy's own rollouts teach: the worth of states, and the planner's verdict on legs."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from multipush_jax.learned.beam import Hypothesis, Outset, best_children, root_of, take
from multipush_jax.learned.deadlocks import safe_actions
from multipush_jax.learned.features import StateFeatures, state_features
from multipush_jax.learned.interference import leg_features, surroundings
from multipush_jax.learned.observation import PushInstance, observation_of
from multipush_jax.learned.timeline import Timeline, admissible, advance, begin, leg_of
from multipush_jax.policy.network import Network
from planner_np.model.push_tables import NEVER, PUSHES

ROLLOUTS, STEPS, TRIED = 24, 32, 6
TRACE = 0.85  # the λ of Q(λ)
HASTE = 0.5  # the most by which a logit falls for each second until its push can begin
# Seconds of one robot, for a MuSHR.
EXPLORATION = 2.5
DEAD_END = 40.0  # lost by a rollout that comes to one


class Rollouts(NamedTuple):
    """(ROLLOUTS, STEPS) each."""

    actions: Array  # -1 after the end
    seen: StateFeatures  # before each action
    returns: Array  # the makespan to be expected from there, with the penalties still to come


@jax.jit
def roll_out(outset: Outset, key: Array) -> Rollouts:
    """Nearly greedy episodes in the forecast. What exploring costs is left out of the returns."""
    (tables, pairs, *_), root = outset.job, root_of(outset)
    robots = tables.present.sum(dtype=jnp.float32)

    def act(node: Hypothesis, noise: Array) -> tuple[Hypothesis, tuple[Any, ...]]:
        children, links = best_children(outset, jax.tree.map(lambda leaf: leaf[None], node), TRIED)
        is_live = node.timeline.pending.any() & (node.cost < NEVER / 2)
        choice = (children.rank - EXPLORATION * noise / robots).argmin()
        child, best = take(children, choice), children.cost.min()
        goes_on = is_live & (best < NEVER / 2)
        seen = state_features(tables, pairs, node.timeline)
        best = jnp.where(goes_on, best, node.cost + DEAD_END / robots)
        record = (
            jnp.where(goes_on, links.action[choice], -1),
            best,
            child.cost,
            node.penalty,
            is_live,
        )
        return child._replace(cost=jnp.where(goes_on, child.cost, NEVER)), (seen, *record)

    def back_up(later: Array, given: tuple[Array, ...]) -> tuple[Array, Array]:
        action, best, chosen, penalty, is_live = given
        surprise = jnp.where((action >= 0) & ~jnp.isnan(later), later - chosen, 0)
        total = jnp.where(is_live, best + TRACE * surprise, jnp.nan)
        return total, total - penalty

    def episode(noises: Array) -> Rollouts:
        seen, *records = lax.scan(act, root, noises)[1]
        returns = lax.scan(back_up, jnp.float32(jnp.nan), tuple(records), reverse=True)[1]
        return Rollouts(records[0], seen, returns)

    return jax.vmap(episode)(jax.random.gumbel(key, (ROLLOUTS, STEPS, TRIED), jnp.float32))


@jax.jit
def wander(job: PushInstance, key: Array) -> Array:
    """(ROLLOUTS, STEPS) actions in `PushEnv`'s mask, the more for soon pushes the later the row."""
    tables, pairs = job.tables, job.pairs

    def episode(haste: Array, key: Array) -> Array:
        def act(timeline: Timeline, key: Array) -> tuple[Timeline, Array]:
            mask = safe_actions(job, timeline, admissible(tables, timeline))
            logits = jnp.where(
                mask, -haste * observation_of(job, timeline, mask).contacts, -jnp.inf
            )
            action = jax.random.categorical(key, logits.ravel())
            leg = leg_of(tables, pairs, timeline, *jnp.divmod(action, PUSHES))
            return advance(tables, pairs, timeline, leg), jnp.where(mask.any(), action, -1)

        actions = lax.scan(act, begin(tables, pairs), jax.random.split(key, STEPS))[1]
        return jnp.where(jnp.cumsum(actions < 0) > 0, -1, actions)

    hastes = HASTE * jnp.linspace(0, 1, ROLLOUTS) ** 3
    return jax.vmap(episode)(hastes, jax.random.split(key, ROLLOUTS))


@jax.jit
@partial(jax.vmap, in_axes=(None, 0, 0))
def replay(job: PushInstance, actions: Array, contacts: Array) -> tuple[Array, Array]:
    """Each leg's features and true delay, after legs that began at their true `contacts`."""
    tables, pairs = job.tables, job.pairs

    def step(
        timeline: Timeline, given: tuple[Array, Array]
    ) -> tuple[Timeline, tuple[Array, Array]]:
        action, contact = given
        leg = leg_of(tables, pairs, timeline, *jnp.divmod(jnp.maximum(action, 0), PUSHES))
        features = leg_features(tables, timeline, leg, surroundings(tables, timeline, leg))
        return advance(tables, pairs, timeline, leg._replace(contact=contact)), (
            features,
            contact - leg.contact,
        )

    return lax.scan(step, begin(tables, pairs), (actions, contacts))[1]


@jax.jit
def observed(network: Network, job: PushInstance, actions: Array) -> tuple[Any, Array]:
    """What a policy reads before each of the actions, and the masks, which are made to hold it."""
    tables, pairs = job.tables, job.pairs

    def step(timeline: Timeline, action: Array) -> tuple[Timeline, tuple[Any, Array]]:
        leg = leg_of(tables, pairs, timeline, *jnp.divmod(action, PUSHES))
        mask = safe_actions(job, timeline, admissible(tables, timeline))
        seen = observation_of(job, timeline, mask.at[leg.robot, leg.push].set(True))
        return advance(tables, pairs, timeline, leg), (network.features(seen), seen.action_mask)

    return lax.scan(step, begin(tables, pairs), actions)[1]
