"""A worker's jobs: draw a scene, and gather rows for each objective from it, or validate on it."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import jax
import numpy as np

from multipush_jax.learned.beam import Outset
from multipush_jax.learned.features import StateFeatures
from multipush_jax.learned.proposing import BeamPolicy
from multipush_jax.learned.scoring import PushScorer, Quote, corrected, quote_for
from multipush_jax.learned.timeline import Tables
from multipush_jax.process.compilation import cache_compilations
from multipush_jax.train.learned.recipe import Ingredient, LearnedConfig
from multipush_jax.train.learned.rollouts import Rollouts, replay, roll_out
from planner_np.base.errors import InputError
from planner_np.datasets import draw_kind
from planner_np.model.push_tables import PUSHES
from planner_np.model.scene import Scene
from planner_np.problem.formulation import Problem
from planner_np.problem.tabulation import TEAMS, Tabulated
from planner_np.search.learned.construction import Builder, formulate_over_pushes
from planner_np.search.methods import CANDIDATES
from planner_np.search.verifier import Verifier
from planner_np.seed import SeedPlan

TRAINING, VALIDATION = 7001, 7002  # random streams that no other set of scenes draws from
DRAWS = 20  # for one scene, before its kinds are taken to have no plan
PEERS = 12  # rollouts whose states at one step are compared with each other
MOMENTS = 12  # such steps, of a scene
WIDEST = TEAMS[1]  # states of larger teams are left out, and those of smaller ones padded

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


def draw(config: LearnedConfig, mixture: tuple[Ingredient, ...], *stream: int) -> Problem:
    """The first scene of a random stream that has a seed plan with something to push."""
    rng, shares = np.random.default_rng([config.seed, *stream]), [p.share for p in mixture]
    for _ in range(DRAWS):
        part = mixture[rng.choice(len(mixture), p=np.divide(shares, sum(shares)))]
        sizes = (int(rng.choice(each)) if each else None for each in (part.objects, part.robots))
        with suppress(InputError):  # a kind may have no room for these numbers
            scene: Scene = draw_kind(str(rng.choice(part.kinds)), rng, *sizes)
            problem = formulate_over_pushes(scene)
            if isinstance(problem.seed_plan, SeedPlan) and problem.seed_plan.tasks:
                return problem
    raise InputError(f"none of {DRAWS} scenes drawn from the mixture has a plan")


def gather(config: LearnedConfig, scorer: PushScorer, round_: int, number: int) -> Rows:
    """Roll the policy out on one window of a new scene."""
    cache_compilations()
    problem = draw(config, config.mixture, TRAINING, round_, number)
    rng, builder = (
        np.random.default_rng([config.seed, round_, number]),
        Builder(problem, config.search),
    )
    window = builder.windows[rng.integers(len(builder.windows))]
    before, plan = slice(window.first), builder.seed_plan
    builder.schedule.extend(plan.pushes[before], plan.facts["robot"][before], plan.routes[before])
    if builder.schedule.length < window.first or (window.first and not plan.is_team):
        window = builder.windows[0]
        builder.schedule.truncate(0)
    menu = builder.menu(window)
    tables = jax.device_put(menu.tables)
    quote, rollouts = jax.device_get(_explore(scorer, tables, int(rng.integers(2**31))))
    rows: Rows = {"forecast": _legs(builder, menu, tables, rollouts.actions, config.verified)}
    if len(menu.tables.free) <= WIDEST:
        rows["value"] = _states(quote, rollouts, rng)
    return rows


def validate_on(config: LearnedConfig, scorer: PushScorer, number: int) -> float:
    """The method's makespan on one validation scene, against that of the plan it starts from."""
    problem = draw(config, config.validation, VALIDATION, number)
    builder, policy = Builder(problem, config.search), BeamPolicy(scorer)
    policy.warm_up(len(problem.scene.robots))
    builder.run(policy, CANDIDATES, config.seed)
    first = Verifier(problem.scene, builder.seed_plan, config.search).first_plan().makespan
    return min(1.0, builder.makespan / first) if first < math.inf else math.nan


@jax.jit
def _explore(scorer: PushScorer, tables: Tables, seed: int) -> tuple[Quote, Rollouts]:
    quote, zeros = quote_for(scorer.rule, tables), np.zeros(PUSHES, np.float32)
    outset = Outset(scorer, tables, corrected(scorer, quote), zeros, zeros[0])
    return quote, roll_out(outset, jax.random.key(seed))


def _legs(
    builder: Builder, menu: Tabulated, tables: Tables, actions: np.ndarray, count: int
) -> LegExamples:
    """Every leg of the first `count` rollouts, up to one that fails, but none twice."""
    schedule, first, pace = builder.schedule, builder.schedule.length, menu.tables.pace
    origin, seen = builder.finishes().min(), set()
    contacts = np.zeros(actions.shape, np.float32)
    is_kept, failed = np.zeros((2, *actions.shape), bool)
    for row, sequence in enumerate(actions[:count]):
        robots, pushes = np.divmod(sequence[sequence >= 0], PUSHES)
        schedule.truncate(first)
        is_done = schedule.extend(menu.pushes[pushes], robots)
        planned = schedule.length - first
        contacts[row, :planned] = (schedule.facts["contact"][first:] - origin) / pace
        failed[row, planned:] = True
        for step in range(planned + (not is_done)):
            is_kept[row, step] = sequence[: step + 1].tobytes() not in seen
            seen.add(sequence[: step + 1].tobytes())
    features, delays = jax.device_get(replay(tables, actions, contacts))
    return LegExamples(features[is_kept].astype(np.float16), delays[is_kept], failed[is_kept])


def _states(quote: Quote, rollouts: Rollouts, rng: np.random.Generator) -> States:
    live = np.flatnonzero(np.isfinite(rollouts.returns).any(axis=0))
    steps = rng.choice(live, MOMENTS, replace=len(live) < MOMENTS)[:, None]
    peers = np.argsort(rng.random((MOMENTS, len(rollouts.returns))), axis=1)[:, :PEERS]
    seen, returns = jax.tree.map(lambda a: a[peers, steps], (rollouts.seen, rollouts.returns))
    missing = WIDEST - seen.free.shape[-1]

    def widened(array: Any, value: int = 0) -> Any:
        return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, missing)], constant_values=value)

    halves = {name: getattr(seen, name).astype(np.float16) for name in ("wait", "nearest")}
    counts = {name: getattr(seen, name).astype(np.int8) for name in ("hindered", "threatened")}
    seen = seen._replace(
        present=widened(seen.present),
        free=widened(seen.free),
        stop=widened(seen.stop, PUSHES),
        **halves,
        **counts,
    )
    quote = quote._replace(prices=quote.prices._replace(exit=widened(quote.prices.exit)))
    return jax.tree.map(lambda leaf: leaf[None], States(quote, seen, returns))
