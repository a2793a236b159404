"""A whole evaluation: plan what is missing, then write the tables and figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from multipush_jax.evaluate import figures
from multipush_jax.evaluate.config import Contender, EvaluationConfig
from multipush_jax.evaluate.results import Journal, Result, to_csv
from multipush_jax.evaluate.summary import grouped, summarize
from multipush_jax.evaluate.tables import infeasible_table, makespan_table
from multipush_jax.evaluate.trials import (
    Trial,
    list_trials,
    load_kit,
    run_trials,
    uses_shared_checkpoint,
)
from multipush_jax.methods import warn_of_unused
from multipush_jax.planning import solve_all
from planner_np.base.atomic import PathLike, require_writable, write_atomic
from planner_np.base.errors import InputError, require_path, require_type
from planner_np.datasets import generate_set
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.search.warming import warm_up
from planner_np.workers import Pool, WorkerLost, open_pool

DRAWN_TEAMS = (1, 2, 3, 4)
DRAWN_SCENES = 4


def evaluate(
    out: PathLike,
    config: EvaluationConfig | None = None,
    *,
    beside: Sequence[Contender] = (),
    scenes: Sequence[Scene] | Mapping[str, Sequence[Scene]] | None = None,
    checkpoint: PathLike | None = None,
    workers: int = 1,
    cluster: str | None = None,
) -> str:
    """Compare methods on sets of scenes, or resume a comparison, as `multipush evaluate` does.

    Args:
        out: The directory for the tables, the figures and the journal.
        config: What to compare; by default the paper's comparison.
        beside: More contenders, to join the config's.
        scenes: A list of scenes, or a dict of such lists by name, in place of the config's sets.
        checkpoint: Weights for the contenders that name none.
        workers: The processes that plan. Each plan gets one.
        cluster: The address of a Dask scheduler, to use its workers instead.

    Returns:
        The tables, as Markdown.

    Example:
        >>> pair = Contender("GREEDY", Options("greedy")), Contender("LNS", Options("lns"))
        >>> config = EvaluationConfig(robots=(2,), contenders=pair, trajectories=False)
        >>> "LNS" in evaluate("runs/pair", config, scenes=[scene])
        True
    """
    require_path("out", out)
    require_type("config", config, EvaluationConfig | None, "an EvaluationConfig")
    if not (isinstance(beside, Sequence) and all(isinstance(each, Contender) for each in beside)):
        raise InputError("beside must be a list of Contender")
    config = config or EvaluationConfig()
    config = replace(config, contenders=(*config.contenders, *beside))
    sets = {} if scenes is None else _as_sets(scenes)
    require_writable(Path(out, "results.csv"), parents=True)
    kits = {each.name: load_kit(each, checkpoint) for each in config.contenders}
    if checkpoint and not any(map(uses_shared_checkpoint, config.contenders)):
        warn_of_unused(checkpoint, "this evaluation")
    warm_up()
    with open_pool(workers, cluster, warm_up) as pool:
        sets = sets or {name: generate_set(config.data, name, pool).scenes for name in config.sets}
        trials = list(list_trials(config, sets, kits, pool))
        results = run_trials(trials, kits, Journal(Path(out, "journal.jsonl")), pool)
        tables = _report(trials, results, config, Path(out), pool)
    if crashed := [result for result in results if result.measures.crashed]:
        case, _, contender, measures = crashed[0]
        raise WorkerLost(
            f"{len(crashed)} of {len(results)} plans crashed, first {contender} on scene "
            f"{case.number} of {case.set}: {measures.reason}. All results are in {out}"
        )
    return tables


def _as_sets(scenes: Any) -> Mapping[str, Sequence[Scene]]:
    sets = scenes if isinstance(scenes, Mapping) else {"scenes": scenes}
    for some in sets.values() or [()]:
        if not (isinstance(some, Sequence) and some and all(isinstance(s, Scene) for s in some)):
            raise InputError("scenes must be a list of Scene, or a dict of such lists, not empty")
    return sets


def _report(
    trials: Sequence[Trial],
    results: Sequence[Result],
    config: EvaluationConfig,
    out: Path,
    pool: Pool,
) -> str:
    write_atomic(out / "results.csv", to_csv(results))

    tables = [makespan_table(results, config), infeasible_table(results, config)]
    markdown = "\n".join(table.markdown() for table in tables if table.rows)
    write_atomic(out / "tables.md", markdown)
    write_atomic(out / "tables.tex", "\n".join(table.latex() for table in tables if table.rows))

    summaries = list(summarize(results, config.baseline))
    for name, draw in figures.CURVES.items():
        if plot := draw(summaries, config):
            write_atomic(out / name, plot)
    if config.trajectories and (rows := _examples(trials, results, config, pool)):
        write_atomic(out / "trajectories.png", figures.trajectories(rows))
    return markdown


def _examples(
    trials: Sequence[Trial], results: Sequence[Result], config: EvaluationConfig, pool: Pool
) -> list[list[Plan]]:
    """The last contender's plans for the first scene of each size that it always solved."""
    name = next((each.name for each in reversed(config.contenders) if not each.plans), None)
    failed = {r.case for r in results if r.contender == name and r.measures.makespan is None}
    solved = [t for t in trials if t.contender.name == name and t.case not in failed]
    rows = []
    for first, *_ in list(grouped(solved, lambda t: t.case.objects).values())[:DRAWN_SCENES]:
        jobs = (replace(first.job, scene=first.scene.with_team(size)) for size in DRAWN_TEAMS)
        rows.append(list(solve_all(jobs, pool)))
    return rows
