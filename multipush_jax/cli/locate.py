"""`multipush locate`: take a scene's starts from the live poses."""

from __future__ import annotations

import json
import re
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from multipush_jax.cli import flags, lab_flags

NUMERIC = re.compile(r"[-+]?\.?\d")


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

    The job stays the same: a goal of `start` becomes the old start, and a map is still named.
    Objects that the config does not watch keep their starts.
    """
    from planner_np.base.atomic import require_writable, write_atomic
    from planner_np.execution.guards import require_extra
    from planner_np.files import load_scene
    from planner_np.files.maps import images_read
    from planner_np.model.parts import FILE_KEYS

    require_extra("rosbags", "ros")
    from planner_np.execution.live.commands import CommandSender
    from planner_np.execution.live.connection import connect
    from planner_np.execution.live.preflight import check_poses, open_streams
    from planner_np.execution.live.relocation import mapped_workspace_in, relocated

    lab, scene = lab_flags.load_lab(config, local), load_scene(file)
    channels, mapped = lab.channels(scene), mapped_workspace_in(file)
    require_writable(out)
    maps = [*(Path(mapped[k]) for k in FILE_KEYS if mapped and mapped.get(k)), *images_read]
    flags.protect_inputs(out, "the new scene", file, config, *maps)
    with connect(lab, "multipush_locate") as link, closing(CommandSender(link, channels)) as sender:
        streams = open_streams(link, lab, scene)
        findings = check_poses(link, streams, sender, scene, lab, to_drive=False)
        lab_flags.require_sound(findings, link, lab, "No scene is written")
    found = {name: finding.pose for name, finding in findings.items() if finding.pose}
    data = relocated(scene, found, mapped, out)
    is_yaml = out.suffix.lower() in (".yaml", ".yml")
    write_atomic(out, _as_yaml(data) if is_yaml else json.dumps(data) + "\n")
    click.echo(f"Wrote {out}", err=True)


def _as_yaml(data: dict[str, Any]) -> str:
    import yaml

    class Dumper(yaml.SafeDumper):
        """Quotes names such as 1e3 and 0o7, which only YAML 1.2 reads as numbers."""

    Dumper.add_implicit_resolver("tag:yaml.org,2002:float", NUMERIC, list("+-.0123456789"))
    return yaml.dump(
        data, Dumper=Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
