"""`multipush demo`"""

from __future__ import annotations

from pathlib import Path

import click

from multipush_jax.cli import exits, flags
from multipush_jax.cli.plan import plan_and_save
from planner_np.search.options import Options

SCENE = Path(__file__).with_name("demo.yaml")
PICTURES = ("plan.gif", "plan.html")


@click.command("demo")
@click.option(
    "--out",
    type=flags.PATH,
    default="demo",
    show_default=True,
    metavar="DIR",
    help="The folder to write into.",
)
@flags.workers
def command(out: Path, workers: int) -> None:
    """Plan a built-in scene, and write the plan and its animation.

    Three robots gather twelve boxes. The folder gets plan.json, plan.gif, the interactive
    plan.html, and scene.yaml to start your own scene from.
    """
    from planner_np.base.atomic import require_writable, write_atomic
    from planner_np.files import load_scene
    from planner_np.view import save_picture

    for name in ("plan.json", *PICTURES):
        require_writable(out / name, parents=True)
    if not (out / "scene.yaml").exists():  # one that is there may hold the user's edits
        write_atomic(out / "scene.yaml", SCENE.read_bytes())
    (plan,) = plan_and_save([load_scene(SCENE)], Options(), out / "plan.json", workers=workers)
    for name in PICTURES:
        save_picture(plan, out / name)
        click.echo(f"Wrote {out / name}", err=True)
    if not plan.solved:
        raise SystemExit(exits.FAILED)
