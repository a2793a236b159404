"""A whole evaluation: plan what is missing, then write the tables and figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from multipush_jax.evaluate import figures
from multipush_jax.evaluate.config import EvaluationConfig
from multipush_jax.evaluate.results import Journal, Result, to_csv
from multipush_jax.evaluate.summary import grouped, summarize
from multipush_jax.evaluate.tables import infeasible_table, makespan_table
from multipush_jax.evaluate.trials import Trial, list_trials, run_trials
from multipush_jax.planning import solve_all
from multipush_jax.policy.scorer import Policy
from planner_np.base.atomic import write_atomic
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.workers import Pool

DRAWN_TEAMS = (1, 2, 3, 4)
DRAWN_SCENES = 4


def evaluate(
    config: EvaluationConfig,
    sets: Mapping[str, Sequence[Scene]],
    policies: Mapping[str, Policy],
    out: Path,
    pool: Pool,
) -> str:
    """Fill the directory `out`, resuming from it, and return the tables as Markdown."""
    trials = list(list_trials(config, sets, policies, pool))
    results = run_trials(trials, Journal(out / "journal.jsonl"), pool)
    write_atomic(out / "results.csv", to_csv(results))

    tables = [makespan_table(results, config), infeasible_table(results, config)]
    markdown = "\n".join(table.markdown() for table in tables if table.rows)
    write_atomic(out / "tables.md", markdown)
    write_atomic(out / "tables.tex", "\n".join(table.latex() for table in tables if table.rows))

    summaries = list(summarize(results, config.baseline))
    if plot := figures.makespan_against_time(summaries, config):
        write_atomic(out / "makespan-time.png", plot)
    if config.trajectories and (rows := _examples(trials, results, config, pool)):
        write_atomic(out / "trajectories.png", figures.trajectories(rows))
    return markdown


def _examples(
    trials: Sequence[Trial], results: Sequence[Result], config: EvaluationConfig, pool: Pool
) -> list[list[Plan]]:
    """The last contender's plans for the first scene of each size that it always solved."""
    name = config.contenders[-1].name
    failed = {r.case for r in results if r.contender == name and r.measures.makespan is None}
    solved = [trial for trial in trials if trial.contender == name and trial.case not in failed]
    rows = []
    for first, *_ in list(grouped(solved, lambda t: t.case.objects).values())[:DRAWN_SCENES]:
        jobs = (replace(first.job, scene=first.scene.with_team(size)) for size in DRAWN_TEAMS)
        rows.append(list(solve_all(jobs, pool)))
    return rows
