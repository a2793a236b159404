"""Do what a page of the manual says, as its reader would. The tests and the pictures use this."""

import re
import shlex
from pathlib import Path
from typing import Any

from multipush_jax.cli import main

DOCS = Path(__file__).resolve().parents[1] / "docs"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
FILE_NAME = re.compile(r"# (\S+\.yaml)\n")


def follow(page: Path, commands: bool = True) -> dict[str, Any]:
    """Save the page's named files here, run its code in order, and return the Python's names.

    Of a shell block only the `multipush` commands run. One that fails raises `SystemExit`.
    """
    names: dict[str, Any] = {"__name__": "page"}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "yaml" and (named := FILE_NAME.match(text)):
            Path(named[1]).write_text(text, "utf-8")
        elif language == "sh" and commands:
            for line in re.findall(r"^multipush .*", text, re.M):
                run(line)
    return names


def run(line: str) -> None:
    """Run a `multipush` command in this process."""
    main(shlex.split(line, comments=True)[1:], standalone_mode=False)
