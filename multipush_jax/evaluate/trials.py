"""Plan every scene with every contender, skipping what the journal already holds."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import NamedTuple

from tqdm import tqdm

from multipush_jax.evaluate.config import Contender, EvaluationConfig
from multipush_jax.evaluate.outside import OutsidePlans
from multipush_jax.evaluate.results import Case, Journal, Measures, Result
from multipush_jax.methods import load_method, uses_policy
from multipush_jax.planning import Job, solve_all
from multipush_jax.policy.checkpoint import CLONED
from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError
from planner_np.datasets.cache import cached_seed_plan
from planner_np.model.scene import Scene
from planner_np.search.method import Checkpoint, Method
from planner_np.seed import SEED_VERSION, NoSeedPlan, SeedPlan, needs_whole_team
from planner_np.workers import Pool


class Trial(NamedTuple):
    """One plan to make, or to look up."""

    case: Case
    scene: Scene  # as its set has it; the job's has the team
    contender: Contender
    job: Job
    key: str  # a digest of all that decides the plan, so a changed setting is never skipped


class Kit(NamedTuple):
    """A contender with its files read."""

    method: Method
    plans: OutsidePlans | None = None  # to look up, in place of planning


def load_kit(contender: Contender, trained: PathLike | None) -> Kit:
    """`trained` is the checkpoint of those that name none."""
    if contender.plans:
        return Kit(Method(contender.options), OutsidePlans(contender.plans))
    if contender.method:
        return Kit(load_method(contender.options, own=contender.method, env=contender.env))
    if contender.checkpoint == "untrained":
        checkpoint = Checkpoint(network=contender.network, is_untrained=True)
    else:
        usual = trained if uses_shared_checkpoint(contender) else None
        path = CLONED if contender.checkpoint == "cloned" else contender.checkpoint or usual
        checkpoint = Checkpoint(path, contender.network)
    return Kit(load_method(contender.options, checkpoint))


def uses_shared_checkpoint(contender: Contender) -> bool:
    """Whether it plans with the checkpoint that the whole evaluation is given."""
    is_free = not (contender.checkpoint or contender.plans or contender.method)
    return is_free and uses_policy(contender.options)


def list_trials(
    config: EvaluationConfig,
    sets: Mapping[str, Sequence[Scene]],
    kits: Mapping[str, Kit],
    pool: Pool,
) -> Iterator[Trial]:
    """Scene by scene, so that a change in the machine's load falls on all contenders alike."""
    planner = version("multipush"), SEED_VERSION, config.include_seed_time
    recipes = {
        each.name: _digest(planner, each.options, *_identity(each, kits[each.name]))
        for each in config.contenders
    }
    for name, scenes in sets.items():
        numbers = _evenly_spaced(len(scenes), config.scenes)
        seed_plans = pool.map(_seed_if_any, (scenes[number] for number in numbers))
        for number, seed_plan in zip(numbers, seed_plans, strict=True):
            scene = scenes[number]
            nominal = str(scene.meta.get("nominal", number + 1))
            alone = None if seed_plan is None else seed_plan.makespan
            case = Case(name, number + 1, scene.name, nominal, len(scene.objects), alone)
            teams = {size: scene.with_team(size) for size in dict(config.entries)}
            texts = {size: json.dumps(team.to_dict()) for size, team in teams.items()}
            for size, each in config.entries:
                job = Job(teams[size], kits[each.name].method)
                if not config.include_seed_time:
                    job = replace(job, seed_plan=seed_plan, is_seed_timed=False)
                yield Trial(case, scene, each, job, _digest(recipes[each.name], texts[size]))


def run_trials(
    trials: Sequence[Trial], kits: Mapping[str, Kit], journal: Journal, pool: Pool
) -> list[Result]:
    looked_up = _look_up(trials, kits)
    ours = [trial for trial in trials if not trial.contender.plans]
    # Nothing tells whether a user's function has changed, so its plans are always made anew.
    due = {t.key: t.job for t in ours if t.contender.method or t.key not in journal.entries}
    plans, done = solve_all(due.values(), pool), len(ours) - len(due)
    with tqdm(total=len(ours), initial=done, unit="plan", smoothing=0, disable=None) as bar:
        for key, plan in zip(due, plans, strict=True):
            journal.add(key, Measures.of(plan))
            bar.update()
    measures = journal.entries | looked_up
    return [
        Result(case, len(job.scene.robots), contender.name, measures[key])
        for case, _, contender, job, key in trials
        if key in measures
    ]


def _look_up(trials: Sequence[Trial], kits: Mapping[str, Kit]) -> dict[str, Measures]:
    """Other planners' results, by key. Each stays out of any set and team that it has none for."""

    def block(trial: Trial) -> tuple[str, int]:
        return trial.case.set, len(trial.job.scene.robots)

    found: dict[str, Measures] = {}
    for name, (_, plans) in kits.items():
        if plans is None:
            continue
        own = [trial for trial in trials if trial.contender.name == name]
        entered = {block(trial) for trial in own if trial.job.scene in plans}
        if not entered:
            raise InputError(
                f"{name}: none of its plans is for one of these scenes and team sizes; "
                "a plan's scene must equal ours in all but its name and meta"
            )
        found |= {t.key: plans.measure(t.job.scene) for t in own if block(t) in entered}
    return found


def _evenly_spaced(size: int, count: int | None) -> list[int]:
    count = min(count or size, size)
    return [place * size // count for place in range(count)]


def _seed_if_any(scene: Scene) -> SeedPlan | None:
    """That of the first robot alone."""
    try:
        return None if needs_whole_team(scene) else cached_seed_plan(scene)
    except NoSeedPlan:
        return None


def _identity(contender: Contender, kit: Kit) -> list[object]:
    """What sets a contender apart from others with the same options."""
    return [contender.name] if contender.plans or contender.method else kit.method.identity()


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
