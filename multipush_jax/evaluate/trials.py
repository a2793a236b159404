"""Plan every scene with every contender, skipping what the journal already holds."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from tqdm import tqdm

from multipush_jax.evaluate.config import Contender, EvaluationConfig
from multipush_jax.evaluate.results import Case, Journal, Measures, Result
from multipush_jax.planning import Job, solve_all
from multipush_jax.policy.checkpoint import CLONED, load_policy
from multipush_jax.policy.scorer import Policy, untrained_policy
from planner_np.datasets import cached_seed_plan
from planner_np.model.scene import Scene
from planner_np.seed import SEED_VERSION, NoSeedPlan, SeedPlan
from planner_np.workers import Pool


class Trial(NamedTuple):
    """One plan to make."""

    case: Case
    scene: Scene  # as its set has it; the job's has the team
    contender: str
    job: Job
    key: str  # a digest of all that decides the plan, so a changed setting is never skipped


def load_policies(config: EvaluationConfig, trained: Path | None) -> dict[str, Policy]:
    """By contender's name, for those that use a policy."""

    def load(contender: Contender) -> Policy:
        if contender.checkpoint == "untrained":
            return untrained_policy(contender.options.seed)
        if contender.checkpoint == "cloned":
            return load_policy(CLONED)
        return load_policy(contender.checkpoint or trained)

    return {each.name: load(each) for each in config.contenders if each.options.uses_policy}


def list_trials(
    config: EvaluationConfig,
    sets: Mapping[str, Sequence[Scene]],
    policies: Mapping[str, Policy],
    pool: Pool,
) -> Iterator[Trial]:
    """Scene by scene, so that a change in the machine's load falls on all contenders alike."""
    planner = version("multipush"), SEED_VERSION, config.include_seed_time
    recipes = {
        each.name: _digest(planner, each.options, _weights(policies.get(each.name)))
        for each in config.contenders
    }
    for name, scenes in sets.items():
        numbers = _evenly_spaced(len(scenes), config.scenes)
        seeds = pool.map(_seed_if_any, (scenes[number] for number in numbers))
        for number, seed_plan in zip(numbers, seeds, strict=True):
            scene = scenes[number]
            nominal = str(scene.meta.get("nominal", number + 1))
            alone = None if seed_plan is None else seed_plan.makespan
            case = Case(name, number + 1, scene.name, nominal, len(scene.objects), alone)
            known = None if config.include_seed_time else seed_plan
            teams = {size: scene.with_team(size) for size in dict(config.entries)}
            texts = {size: json.dumps(team.to_dict()) for size, team in teams.items()}
            for size, each in config.entries:
                job = Job(teams[size], each.options, policies.get(each.name), known)
                yield Trial(case, scene, each.name, job, _digest(recipes[each.name], texts[size]))


def run_trials(trials: Sequence[Trial], journal: Journal, pool: Pool) -> list[Result]:
    due = {trial.key: trial.job for trial in trials if trial.key not in journal.entries}
    done = len(trials) - len(due)
    plans = solve_all(due.values(), pool)
    with tqdm(total=len(trials), initial=done, unit="plan", smoothing=0, disable=None) as bar:
        for key, plan in zip(due, plans, strict=True):
            journal.add(key, Measures.of(plan))
            bar.update()
    return [
        Result(case, len(job.scene.robots), contender, journal.entries[key])
        for case, _, contender, job, key in trials
    ]


def _evenly_spaced(size: int, count: int | None) -> list[int]:
    count = min(count or size, size)
    return [place * size // count for place in range(count)]


def _seed_if_any(scene: Scene) -> SeedPlan | None:
    try:
        return cached_seed_plan(scene)
    except NoSeedPlan:
        return None


def _weights(policy: Policy | None) -> list[bytes]:
    return [np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(policy)]


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
