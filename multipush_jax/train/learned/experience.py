"""A worker's jobs: draw a scene, and gather rows for each objective from it, or validate on it."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import jax
import numpy as np

from multipush_jax.learned.beam import STEPS, Outset
from multipush_jax.learned.critic import Critic
from multipush_jax.learned.features import StateFeatures
from multipush_jax.learned.observation import PushInstance, instance_of
from multipush_jax.learned.proposing import BeamPolicy, Beams
from multipush_jax.learned.rule import Quote
from multipush_jax.policy.checkpoint import SCORER
from multipush_jax.policy.network import Network
from multipush_jax.process.compilation import configure_jax
from multipush_jax.train.learned.recipe import LearnedConfig
from multipush_jax.train.learned.rollouts import (
    ROLLOUTS,
    Rollouts,
    observed,
    replay,
    roll_out,
    wander,
)
from multipush_jax.train.learned.scenes import AT_LARGE, TRAINING, VALIDATION, draws, small_draws
from planner_np.base.errors import InputError
from planner_np.model.plan import Plan
from planner_np.model.push_tables import PUSHES, SLOTS
from planner_np.problem.tabulation import TEAMS, Tabulated
from planner_np.search.learned.construction import Builder, formulate_over_pushes
from planner_np.search.learned.teacher import actions_of
from planner_np.search.methods import CANDIDATES
from planner_np.search.verifier import Verifier

PEERS = 12  # rollouts whose states at one step are compared with each other
WIDTH = 32  # of the beams whose sequences are verified
MOMENTS = 12  # such steps, of a scene
WIDEST = TEAMS[1]  # the states of larger teams are left out

Rows = dict[str, Any]  # for each objective, a tree of arrays with a row for each example


class LegExamples(NamedTuple):
    features: np.ndarray
    delay: np.ndarray
    failed: np.ndarray


class States(NamedTuple):
    """A row is a scene."""

    quote: Quote
    seen: StateFeatures  # (MOMENTS, PEERS)
    returns: np.ndarray  # likewise; NaN for a rollout that is over


class Choices(NamedTuple):
    """The steps of a good plan."""

    inputs: Any  # the policy's
    mask: Any
    action: np.ndarray


class _Verdict(NamedTuple):
    actions: np.ndarray
    contacts: np.ndarray  # of those that could be planned
    makespan: float  # inf if that is not all of them


def gather(
    config: LearnedConfig, critic: Critic, round_: int, job: tuple[int, Plan | None]
) -> Rows:
    """From a round's scene of that number: a demonstration's, or else a new one.

    An own policy is shown the demonstration or, without one, the best plan that was found.
    """
    configure_jax()
    number, shown = job
    stream = config.seed, TRAINING, round_, number
    rng = np.random.default_rng([*stream, 2])
    problem = (
        formulate_over_pushes(shown.scene) if shown else next(small_draws(config.mixture, *stream))
    )
    builder = Builder(problem, config.search)
    menu = builder.menu(builder.windows[0])
    instance = instance_of(menu.tables, menu.pairs, menu.geometry())
    rollouts = jax.device_get(_explore(critic, instance, int(rng.integers(2**31))))
    verdicts = [
        _verified(builder, menu, row[row >= 0]) for row in rollouts.actions[: config.verified]
    ]
    builder.schedule.truncate(0)
    policy = BeamPolicy(critic, Beams(WIDTH), is_training=True)
    tried = builder.verify(menu, policy(menu, (config.seed, number)), CANDIDATES)
    verdicts += (_verdict(builder, menu, each) for each in tried)
    rows: Rows = {"forecast": _legs(instance, verdicts)}
    if len(menu.tables.free) > WIDEST:
        return rows
    rows["value"] = _states(jax.device_get(instance.quote), rollouts, rng)
    best, _, makespan = min(verdicts, key=lambda verdict: verdict.makespan)
    best = best if makespan < math.inf else best[:0]
    if shown:
        with suppress(InputError):  # another release may offer other pushes
            best = actions_of(shown, menu.pushes, menu.tables, menu.pairs.obstructs)
    if critic.network and not critic.network.takes_observations and len(best):
        rows[SCORER] = _choices(critic.network, instance, best)
    return rows


def gather_at_large(config: LearnedConfig, number: int) -> LegExamples:
    """From a new scene's episodes by policies that range from uniform to hasty."""
    configure_jax()
    problem = next(small_draws(config.mixture, config.seed, AT_LARGE, number))
    builder = Builder(problem, config.search)
    menu = builder.menu(builder.windows[0])
    instance = instance_of(menu.tables, menu.pairs, menu.geometry())
    episodes = jax.device_get(wander(instance, jax.random.key(number)))
    return _legs(instance, [_verified(builder, menu, row[row >= 0]) for row in episodes])


def validate_on(config: LearnedConfig, critic: Critic, number: int) -> float:
    """The method's makespan on one validation scene, against that of the plan it starts from."""
    problem = next(draws(config.validation, config.seed, VALIDATION, number))
    builder, policy = Builder(problem, config.search), BeamPolicy(critic)
    policy.warm_up(len(problem.scene.robots))
    builder.run(policy, CANDIDATES, config.seed)
    first = Verifier(problem.scene, builder.seed_plan, config.search).first_plan().makespan
    return min(1.0, builder.makespan / first) if first < math.inf else math.nan


@jax.jit
def _explore(critic: Critic, instance: PushInstance, seed: int) -> Rollouts:
    zeros = np.zeros(PUSHES, np.float32)
    outset = Outset(critic, instance, critic.prices(instance.quote), zeros, zeros[0])
    rollouts: Rollouts = roll_out(outset, jax.random.key(seed))
    return rollouts


def _verified(builder: Builder, menu: Tabulated, actions: np.ndarray) -> _Verdict:
    robots, pushes = np.divmod(actions, PUSHES)
    builder.schedule.truncate(0)
    builder.schedule.extend(menu.pushes[pushes], robots, shortens=True)
    return _verdict(builder, menu, actions)


def _verdict(builder: Builder, menu: Tabulated, actions: np.ndarray) -> _Verdict:
    """Of the actions that the schedule holds. A rollout may have come to a dead end."""
    schedule, left = builder.schedule, menu.tables.left
    is_done = np.sum(left[actions[: schedule.length] % PUSHES] == 1) == np.sum(left[::SLOTS] > 0)
    contacts = schedule.facts["contact"] / menu.tables.pace
    return _Verdict(actions, contacts, schedule.makespan if is_done else math.inf)


def _legs(instance: PushInstance, verdicts: list[_Verdict]) -> LegExamples:
    """Every leg that was planned, and each that failed, but none twice."""
    shape, seen = (ROLLOUTS + CANDIDATES, STEPS), set()  # one shape, to compile once
    actions, contacts = np.full(shape, -1, np.int32), np.zeros(shape, np.float32)
    is_kept, failed = np.zeros((2, *shape), bool)
    for row, (sequence, times, _) in enumerate(verdicts):
        actions[row, : len(sequence)], contacts[row, : len(times)] = sequence, times
        failed[row, len(times) :] = True
        for step in range(min(len(sequence), len(times) + 1)):
            is_kept[row, step] = sequence[: step + 1].tobytes() not in seen
            seen.add(sequence[: step + 1].tobytes())
    features, delays = jax.device_get(replay(instance, actions, contacts))
    return LegExamples(features[is_kept].astype(np.float16), delays[is_kept], failed[is_kept])


def _choices(network: Network, instance: PushInstance, actions: np.ndarray) -> Choices:
    actions = actions[:STEPS].astype(np.int32)
    seen = observed(network, instance, np.pad(actions, (0, STEPS - len(actions))))

    def stored(leaf: np.ndarray) -> np.ndarray:
        leaf = leaf[: len(actions)]
        is_small = leaf.dtype == np.float32 and abs(leaf).max(initial=0) < 100
        return leaf.astype(np.float16) if is_small else leaf

    inputs, masks = jax.tree.map(stored, jax.device_get(seen))
    return Choices(inputs, masks, actions)


def _states(quote: Quote, rollouts: Rollouts, rng: np.random.Generator) -> States:
    live = np.flatnonzero(np.isfinite(rollouts.returns).any(axis=0))
    steps = rng.choice(live, MOMENTS, replace=len(live) < MOMENTS)[:, None]
    peers = np.argsort(rng.random((MOMENTS, len(rollouts.returns))), axis=1)[:, :PEERS]
    seen, returns = jax.tree.map(lambda a: a[peers, steps], (rollouts.seen, rollouts.returns))
    halves = {name: getattr(seen, name).astype(np.float16) for name in ("wait", "nearest")}
    counts = {name: getattr(seen, name).astype(np.int8) for name in ("hindered", "threatened")}
    seen = seen._replace(**halves, **counts)
    return jax.tree.map(lambda leaf: leaf[None], States(quote, seen, returns))
