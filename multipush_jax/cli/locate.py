"""`multipush locate`: take a scene's starts from the live poses."""

from __future__ import annotations

import json
from contextlib import closing
from pathlib import Path

import click

from multipush_jax.cli import flags, lab_flags


@click.command("locate")
@click.argument("file", metavar="SCENE", type=flags.PATH)
@lab_flags.config
@click.option(
    "--out",
    type=flags.PATH,
    required=True,
    metavar="FILE",
    help="Write the new scene here, as .yaml or else as JSON.",
)
@lab_flags.local
def command(file: Path, config: Path | None, out: Path, local: bool) -> None:
    """Make a scene's starts from the live poses, through ROS.

    All else is kept, as are the starts of objects that the config does not watch.
    """
    import yaml

    from planner_np.base.atomic import require_writable, write_atomic
    from planner_np.execution.guards import require_extra
    from planner_np.files import load_scene

    require_extra("rosbags", "ros")
    from planner_np.execution.live.commands import CommandSender
    from planner_np.execution.live.connection import connect
    from planner_np.execution.live.preflight import check_poses, open_streams, scene_as_found

    lab, scene = lab_flags.load_lab(config, local), load_scene(file)
    channels = lab.channels(scene)
    require_writable(out)
    with connect(lab, "multipush_locate") as link, closing(CommandSender(link, channels)) as sender:
        findings = check_poses(open_streams(link, lab, scene), sender, scene, lab, to_drive=False)
    lab_flags.require_sound(findings, "No scene is written")
    data = scene_as_found(scene, findings).to_dict()
    if out.suffix.lower() in (".yaml", ".yml"):
        text = yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True)
    else:
        text = json.dumps(data) + "\n"
    write_atomic(out, text)
    click.echo(f"Wrote {out}", err=True)
