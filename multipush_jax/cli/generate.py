"""`multipush generate`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from multipush_jax.cli import flags
from planner_np.base.errors import InputError
from planner_np.model.parts import MAX_OBJECTS, MAX_ROBOTS

if TYPE_CHECKING:
    from planner_np.datasets import DataConfig


@click.command("generate")
@click.argument("names", nargs=-1, metavar="[SET|KIND]...")
@click.option(
    "--out",
    type=flags.PATH,
    default="runs/data",
    show_default=True,
    metavar="DIR",
    help="Write SET.jsonl or KIND.jsonl here.",
)
@click.option(
    "--count",
    type=flags.Count(1, 100_000),
    default=10,
    show_default=True,
    metavar="N",
    help="Draws of each kind.",
)
@click.option(
    "--objects",
    type=flags.Count(1, MAX_OBJECTS),
    metavar="M",
    help="Objects in each scene of a kind; its room grows to hold them.",
)
@click.option(
    "--robots", type=flags.Count(1, MAX_ROBOTS), metavar="N", help="Robots in each scene of a kind."
)
@click.option(
    "--wings",
    type=flags.Count(1, 40),
    default=1,
    show_default=True,
    metavar="N",
    help="Make each building N times as large, around the same job.",
)
@click.option(
    "--resolution",
    type=flags.Number(0.01, 0.1),
    default=0.05,
    show_default=True,
    metavar="M",
    help="Metres to a cell of a building's map.",
)
@click.option(
    "--with",
    "extras",
    multiple=True,
    metavar="EXTRA",
    help="Add this to each scene of a kind; give it again for more.",
)
@flags.config
@flags.seed
@flags.workers
@flags.cluster
def command(
    names: tuple[str, ...],
    out: Path,
    config: Path | None,
    seed: int,
    workers: int,
    cluster: str | None,
    **sizes: Any,
) -> None:
    """Draw the paper's scene sets, or scenes of other kinds.

    The sets are train, validation, test and test_unseen; by default all. Their seeds are cached,
    so run it again to resume.

    The kinds are scatter, walls, shapes, dense, halls, tiles, walled-tiles, lanes, pillars,
    pallets, wall-rows, letters, unpacking, crowd, doors, corridor, aisles, apart, closet,
    widening-doors, alike, colours, sorting, hidden-bays, l-bays, corner-bays, tight-bays, clearing,
    clutter, buildings and traffic.

    The extras are differential, mixed, max-reverse, home, pushers and ordered.
    """
    from planner_np.base.atomic import require_writable
    from planner_np.datasets import KINDS, SETS, DataConfig
    from planner_np.datasets.batches import Batch, save_batch
    from planner_np.files.config import load_config
    from planner_np.view.captions import counted

    _require_meaning(names, flags.given(**sizes))
    data = DataConfig() if config is None else load_config(config, DataConfig)
    data = replace(data, **flags.given(seed=seed))
    paths = {name: out / f"{name}.jsonl" for name in names or SETS}
    for path in paths.values():
        require_writable(path, parents=True)
    for kind in filter(KINDS.__contains__, paths):
        scenes = save_batch(paths[kind], kind, Batch(seed=data.seed, **sizes))
        click.echo(f"{paths[kind]}: {counted(scenes, 'scene')}")
    if sets := {name: path for name, path in paths.items() if name in SETS}:
        _save_sets(sets, data, workers, cluster)


def _require_meaning(names: tuple[str, ...], sizes: dict[str, Any]) -> None:
    """Refuse an unknown name, and a flag that would be ignored."""
    from planner_np.datasets import KINDS, SETS
    from planner_np.datasets.extras import require_extras
    from planner_np.model.validation import suggestion

    require_extras(sizes.get("extras", ()))
    for name in names:
        if name not in (known := (*SETS, *KINDS)):
            raise InputError(
                f"there is no set {name!r}, nor such a kind; {suggestion(name, known)}"
            )
    for flag in sizes:
        if flag in ("wings", "resolution") and "buildings" not in names:
            raise InputError(f"--{flag} applies to the kind 'buildings' only")
        if not KINDS.keys() & names:
            flag = "with" if flag == "extras" else flag
            raise InputError(f"--{flag} applies to kinds only; --config sizes the paper's sets")


def _save_sets(paths: dict[str, Path], data: DataConfig, workers: int, cluster: str | None) -> None:
    from planner_np.datasets import generate_set
    from planner_np.files import save_scenes
    from planner_np.search.warming import warm_up
    from planner_np.workers import open_pool

    warm_up()
    with open_pool(workers, cluster) as pool:
        for name, path in paths.items():
            drawn = generate_set(data, name, pool)
            save_scenes(path, drawn.scenes)
            click.echo(
                f"{path}: {len(drawn.scenes)} scenes; discarded for having no seed plan: "
                f"{drawn.discarded_nominal} nominal draws, {drawn.discarded_variants} variants"
            )
