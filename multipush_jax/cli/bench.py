"""`multipush bench`"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

from multipush_jax.cli import exits, flags
from planner_np.base.errors import InputError
from planner_np.model.parts import MAX_OBJECTS, MAX_ROBOTS

PARTS = (
    "seed",
    "plan",
    "search",
    "workers",
    "sampling",
    "groups",
    "stepping",
    "process",
    "first-run",
    "scaling",
    "tiles",
)


@click.command("bench")
@click.argument("files", nargs=-1, type=flags.PATH, metavar="[SCENES]...")
@click.option(
    "--part",
    "parts",
    type=click.Choice(PARTS),
    multiple=True,
    metavar="NAME",
    help="Measure only this part; may be repeated.",
)
@click.option("--out", type=flags.PATH, metavar="FILE", help="Also write the JSON here.")
@click.option(
    "--robots",
    type=flags.Count(1, MAX_ROBOTS),
    default=3,
    show_default=True,
    metavar="N",
    help="The team's size in every part but `sampling`; large jobs get more robots.",
)
@click.option(
    "--objects",
    type=flags.Count(1, MAX_OBJECTS),
    multiple=True,
    default=(14, 40, 140),
    show_default=True,
    metavar="M",
    help="A size for `scaling` and `tiles`; may be repeated.",
)
@flags.seed
@flags.workspace
def command(
    files: tuple[Path, ...],
    parts: tuple[str, ...],
    out: Path | None,
    robots: int,
    objects: tuple[int, ...],
    seed: int,
    workspace: tuple[float, float] | None,
) -> None:
    """Measure speed and memory, and print the figures as JSON.

    Without SCENES files, 32 random scenes are drawn. Keep the machine otherwise idle.

    \b
    seed       time to find a seed, for each file
    plan       time of a `multipush` plan and of one candidate, for each file
    search     Hybrid A* expansions a second, for each file
    workers    two workers against one, on the first file
    sampling   the policy's sequences a second, in JAX and in NumPy
    groups     time and makespan against --samples, checked against the CPU
    stepping   `PushEnv`'s steps a CPU second, on the first file
    process    `--help` and a whole `plan` command, on three objects
    first-run  the same `plan` command with empty caches
    scaling    `anytime` at equal density: first plan, one change, memory, curves
    tiles      the same for small jobs side by side, in place of one hall
    """
    from planner_np.base.atomic import require_writable, write_atomic
    from planner_np.files import load_scenes

    sets = {}
    for path in files:
        scenes = load_scenes(path, workspace)
        try:
            sets[str(path)] = [scene.with_team(robots) for scene in scenes]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if out is not None:
        require_writable(out)
        flags.protect_inputs(out, "the figures", *files)

    from multipush_jax.bench.machine import describe_machine
    from multipush_jax.bench.suite import draw_scenes, measurements

    sets = sets or {"random": draw_scenes(robots, seed)}
    sizes = {name: len(scenes) for name, scenes in sets.items()}
    report: dict[str, Any] = {"format": "multipush-bench/1", "machine": describe_machine()}
    report["settings"] = {"scenes": sizes, "robots": robots, "seed": seed}
    for name, measure in measurements(sets, objects, robots, seed).items():
        if name in (parts or PARTS):
            click.echo(f"Measuring: {name}", err=True)
            report[name] = measure()
            if out is not None:  # after each part, so that Ctrl-C keeps the finished ones
                write_atomic(out, json.dumps(report, indent=1) + "\n")
    click.echo(json.dumps(report, indent=1))
    if any(size.get("crashes") for name in PARTS for size in _with_sizes(report.get(name, {}))):
        raise SystemExit(exits.FAILED)


def _with_sizes(part: Any) -> list[Any]:
    return [part, *part.get("sizes", ())]
