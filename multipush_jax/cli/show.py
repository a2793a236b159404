"""`multipush show`"""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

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
    help="A .png, .svg or .pdf still, a .gif or .mp4 film, or an interactive .html page.",
)
@flags.scene
@click.option(
    "--time",
    type=flags.Number(0, 10_000_000),
    metavar="T",
    help="Draw the state T seconds into the plan, instead of the whole plan.",
)
@click.option("--crop", is_flag=True, help="Show only the part of the room where the work is.")
@flags.workspace
def command(
    path: Path,
    out: Path,
    wanted: str | None,
    time: float | None,
    crop: bool,
    workspace: tuple[float, float] | None,
) -> None:
    """Draw a scene, a plan, a ROS map, or the log of a run beside its plan.

    An unsolved scene is drawn with the objects at fault marked, an invalid scene with its faults,
    and an invalid plan with the rule that it breaks. A map gets a grid in metres, from which poses
    can be read.
    """
    from planner_np.execution.live.run_log import holds_run, load_run
    from planner_np.files import load_map, load_scenes_or_plans
    from planner_np.files.maps import images_read
    from planner_np.model.plan import Plan
    from planner_np.view import require_format, save_bare_map, save_execution, save_picture

    require_format(out)
    if holds_run(path):
        if flags.given(wanted=wanted, workspace=workspace):
            raise InputError(
                f"{path}: is the log of a run, which takes only --out, --time and --crop"
            )
        run = load_run(path)
        poses = run.times, run.robots, run.objects
        events: dict[str, Any] = {"changes": run.changes, "cast": run.cast, "held": run.held}
        save_execution(run.plan, out, *poses, run.replans, time=time, crop=crop, **events)
        click.echo(f"Wrote {out}", err=True)
        return
    if _is_map(path):
        if flags.given(wanted=wanted, time=time, crop=crop, workspace=workspace):
            raise InputError(f"{path}: is a map, which takes no option but --out")
        grid = load_map(path)
        flags.protect_inputs(out, "the picture", *images_read)
        save_bare_map(grid, path.name, out)
        click.echo(f"Wrote {out}", err=True)
        return
    try:
        subjects = load_scenes_or_plans(path, workspace)
    except InputError:
        _draw_faults(path, out, crop)
        raise
    flags.protect_inputs(out, "the picture", *images_read)
    names = [(each.scene if isinstance(each, Plan) else each).name for each in subjects]
    if wanted is None and len(subjects) > 1:
        click.echo(f"Drawing the first of {len(subjects)} scenes; --scene picks another.", err=True)
    save_picture(
        subjects[0 if wanted is None else flags.find_scene(path, names, wanted)],
        out,
        time=time,
        crop=crop,
    )
    click.echo(f"Wrote {out}", err=True)


def _draw_faults(path: Path, out: Path, crop: bool) -> None:
    """Of the first invalid scene, if enough of it can be read."""
    from planner_np.files.drafts import anchored, drafts_in, faults_of
    from planner_np.files.maps import images_read
    from planner_np.files.text import read_text
    from planner_np.view import save_story
    from planner_np.view.drafts import draft_storyboard

    for draft in drafts_in(path, read_text(path)) if path.is_file() else ():
        if faults := faults_of(draft := anchored(path, draft)):
            if story := draft_storyboard(draft, faults):
                flags.protect_inputs(out, "the picture", path, *images_read)
                save_story(story, out, crop=crop)
                click.echo(f"Wrote {out}, with the faults marked", err=True)
            return


def _is_map(path: Path) -> bool:
    """A map's image counts, since `load_map` says what to give instead."""
    from planner_np.files import holds_map

    if not path.is_file():  # a pipe can be read only once
        return False
    with warnings.catch_warnings(action="ignore"):  # loading the file gives them again
        return path.suffix.lower() in (".pgm", ".png") or holds_map(path)
