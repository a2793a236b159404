"""`multipush edit`"""

from __future__ import annotations

import threading
import webbrowser
from pathlib import Path

import click

from multipush_jax.cli import flags


@click.command("edit")
@click.argument("path", metavar="[SCENE|MAP]", type=flags.PATH, required=False)
@flags.scene
@flags.workspace
@click.option("--no-browser", is_flag=True, help="Only print the link.")
def command(
    path: Path | None, wanted: str | None, workspace: tuple[float, float] | None, no_browser: bool
) -> None:
    """Draw a job in the browser, and watch it planned.

    Start from nothing, from a scene or from a ROS map. The page is served on 127.0.0.1, to its own
    link alone, until Ctrl-C.
    """
    from multipush_jax.editor.folder import Folder
    from multipush_jax.editor.server import Editor

    def choose(names: list[str]) -> int:
        return flags.find_scene(path, names, wanted) if path and wanted else 0

    editor = Editor(Folder(path, workspace, choose))
    click.echo(editor.link)
    click.echo("The editor is at that link. Ctrl-C ends it.", err=True)
    if not no_browser:  # some browsers return only when they are closed
        threading.Thread(target=webbrowser.open, args=(editor.link,), daemon=True).start()
    editor.serve()
