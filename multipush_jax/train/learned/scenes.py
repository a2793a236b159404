"""The jobs that training draws. Each is one window, so a `PushEnv` takes it whole."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from multipush_jax.train.learned.recipe import Ingredient
from planner_np.base.errors import InputError
from planner_np.datasets import draw_kind
from planner_np.model.settings import SearchSettings
from planner_np.problem.formulation import Problem
from planner_np.search.learned.construction import Builder, formulate_over_pushes
from planner_np.search.learned.teacher import scene_of
from planner_np.search.learned.windows import Window, windows
from planner_np.seed import SeedPlan

# Random streams that no other set of scenes draws from.
TRAINING, VALIDATION, DEMONSTRATING, AT_LARGE = 7001, 7002, 7003, 7004
DRAWS = 20  # for one scene, before its kinds are taken to have no plan


def draws(mixture: tuple[Ingredient, ...], *stream: int) -> Iterator[Problem]:
    """The scenes of a random stream that have a seed plan with something to push."""
    rng, shares = np.random.default_rng(stream), [part.share for part in mixture]
    for _ in range(DRAWS):
        part = mixture[rng.choice(len(mixture), p=np.divide(shares, sum(shares)))]
        sizes = (int(rng.choice(each)) if each else None for each in (part.objects, part.robots))
        with suppress(InputError):  # a kind may have no room for these numbers
            problem = formulate_over_pushes(draw_kind(str(rng.choice(part.kinds)), rng, *sizes))
            if _windows(problem):
                yield problem
    raise InputError(f"none of {DRAWS} scenes drawn from the mixture has a plan")


def small_draws(mixture: tuple[Ingredient, ...], *stream: int) -> Iterator[Problem]:
    """Likewise, but of a large scene only one window."""
    rng = np.random.default_rng([*stream, 1])
    for problem in draws(mixture, *stream):
        if (count := _windows(problem)) > 1:
            builder = Builder(problem, SearchSettings())
            window = builder.windows[rng.integers(count)]
            if builder.follow_the_seed(Window(0, window.first)):
                with suppress(InputError):  # a plan may leave bodies closer than a scene may
                    problem = formulate_over_pushes(scene_of(builder, window))
        if _windows(problem) == 1:
            yield problem


def _windows(problem: Problem) -> int:
    plan = problem.seed_plan
    return len([*windows(plan.pushes["object"])]) if isinstance(plan, SeedPlan) else 0
