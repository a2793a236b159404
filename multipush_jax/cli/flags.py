"""The flags and value types that several commands share."""

from __future__ import annotations

import math
import os
import pkgutil
import sys
from pathlib import Path
from typing import Any

import click

from planner_np.base.errors import InputError
from planner_np.model.settings import MAX_ROBOTS, MAX_SEED
from planner_np.search.options import MAX_CANDIDATES, MAX_TIME_LIMIT
from planner_np.workers import MAX_WORKERS

# The readers and writers check paths themselves, so that the API gives the same messages.
PATH = click.Path(path_type=Path, readable=False)


class Number(click.FloatRange):
    """A range of floats without NaN, which passes all of click's comparisons."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


class Count(click.IntRange):
    """A range of whole numbers."""

    name = "whole number"


def usable_cores() -> int:
    """The cores that this process may use, within a container's or a batch job's share."""
    import loky

    return min(loky.cpu_count(), MAX_WORKERS)


def _parse_size(
    _: click.Context, __: click.Parameter, text: str | None
) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        size = tuple(map(float, text.lower().replace("×", "x").split("x")))
    except ValueError:
        size = ()
    if len(size) != 2 or not all(0 < side < math.inf for side in size):
        raise click.BadParameter(f"{text!r} is not a width and a height in metres, like 4x5.4.")
    return size


robots = click.option(
    "--robots",
    type=Count(1, MAX_ROBOTS),
    metavar="N",
    help="Use the scene's first N robots, adding more along the edge if it has fewer.",
)
workspace = click.option(
    "--workspace",
    metavar="WxH",
    callback=_parse_size,
    help="Metres of workspace for ReloPush files.  [default: their ws: part, or 4x5.4]",
)
scene = click.option(
    "--scene",
    "wanted",
    metavar="NAME|N",
    help="Of a file with several scenes, the one with this name, or the Nth.  [default: 1]",
)
candidates = click.option(
    "--candidates",
    type=Count(1, MAX_CANDIDATES),
    metavar="K",
    help="Verify K candidates for each scene, instead of the method's own count.",
)
time_limit = click.option(
    "--time-limit",
    type=Number(0.01, MAX_TIME_LIMIT),
    metavar="S",
    help="Seconds of wall time for each scene, with its seed plan.",
)
seed = click.option(
    "--seed",
    type=Count(0, MAX_SEED),
    default=0,
    show_default=True,
    metavar="S",
    help="Seed of the random numbers.",
)
workers = click.option(
    "--workers",
    type=Count(1, MAX_WORKERS),
    default=usable_cores,
    show_default="the usable cores",
    metavar="W",
    help="Processes to work in.",
)
cluster = click.option(
    "--cluster",
    metavar="ADDRESS",
    help="Work on the Dask scheduler at ADDRESS, such as tcp://host:8786.",
)
checkpoint = click.option(
    "--checkpoint",
    type=PATH,
    metavar="DIR",
    help="Use this trained policy, or the shipped one of this name.",
)
network = click.option(
    "--network",
    metavar="MODULE:NAME",
    callback=lambda _context, _flag, name: name and _imported(name),
    help="Your own Flax module or Network, to import from here or from an installed package.",
)
config = click.option(
    "--config",
    type=PATH,
    metavar="FILE",
    help="Read settings from a YAML or JSON file; flags override it.",
)


def protect_inputs(out: Path, content: str, *inputs: Path | None) -> None:
    """Refuse to write `content`, such as "the plans", over a file that the command has read."""
    if out.is_file() and any(out.samefile(path) for path in inputs if path and path.exists()):
        raise InputError(f"{out}: is also an input, which {content} would overwrite")


def find_scene(path: Path, names: list[str], wanted: str) -> int:
    for keys in (names, [str(number + 1) for number in range(len(names))]):
        if wanted in keys:
            return keys.index(wanted)
    raise InputError(
        f"{path}: has no scene {wanted!r}; give a name, or a number from 1 to {len(names)}"
    )


def given(**values: Any) -> dict[str, Any]:
    """Those of the current command's `values` that the user typed, to lay over a config file."""
    source = click.get_current_context().get_parameter_source
    return {
        name: value
        for name, value in values.items()
        if source(name) is not click.core.ParameterSource.DEFAULT
    }


def _imported(name: str) -> Any:
    """A class is called with no arguments."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = pkgutil.resolve_name(name)
        return found() if isinstance(found, type) else found
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise click.BadParameter(f"{name} cannot be loaded: {error}") from None
