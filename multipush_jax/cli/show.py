"""`multipush show`"""

from __future__ import annotations

from pathlib import Path

import click

from multipush_jax.cli import flags
from planner_np.base.errors import InputError


@click.command("show")
@click.argument("path", metavar="FILE", type=flags.PATH)
@click.option(
    "--out",
    type=flags.PATH,
    required=True,
    metavar="PICTURE",
    help="A .png or .svg still, a .gif animation, or an interactive .html page.",
)
@click.option(
    "--scene",
    "wanted",
    metavar="NAME|N",
    help="Of a file with several scenes, the one with this name, or the Nth.  [default: 1]",
)
@flags.workspace
def command(
    path: Path, out: Path, wanted: str | None, workspace: tuple[float, float] | None
) -> None:
    """Draw a scene or a plan.

    An unsolved scene is drawn with the objects at fault marked, and an invalid plan with the rule
    that it breaks.
    """
    from planner_np.files import load_scenes_or_plans
    from planner_np.model.plan import Plan
    from planner_np.view import require_format, save_picture

    require_format(out)
    subjects = load_scenes_or_plans(path, workspace)
    names = [(each.scene if isinstance(each, Plan) else each).name for each in subjects]
    if wanted is None and len(subjects) > 1:
        click.echo(f"Drawing the first of {len(subjects)} scenes; --scene picks another.", err=True)
    save_picture(subjects[0 if wanted is None else _find(path, names, wanted)], out)
    click.echo(f"Wrote {out}", err=True)


def _find(path: Path, names: list[str], wanted: str) -> int:
    for keys in (names, [str(number + 1) for number in range(len(names))]):
        if wanted in keys:
            return keys.index(wanted)
    raise InputError(
        f"{path}: has no scene {wanted!r}; give a name, or a number from 1 to {len(names)}"
    )
