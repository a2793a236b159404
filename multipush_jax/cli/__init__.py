"""The `multipush` command. Each subcommand is the attribute `command` of a module here."""

from __future__ import annotations

import atexit
import gc
from importlib import import_module

import click

from multipush_jax.cli.exits import GuardedCommand

SUBCOMMANDS = (
    "demo",
    "edit",
    "plan",
    "check",
    "show",
    "simulate",
    "drive",
    "cars",
    "locate",
    "export",
    "generate",
    "evaluate",
    "bench",
)


class Subcommands(GuardedCommand, click.Group):
    """Lists the subcommands in the order in which a new user needs them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUBCOMMANDS)


@click.group(
    "multipush",
    cls=Subcommands,
    commands={name: import_module(f"{__name__}.{name}").command for name in SUBCOMMANDS},
    epilog="Exit status: 0 done; 1 a scene unsolved, a plan invalid or a run failed; 2 bad input"
    " or usage.",
)
@click.version_option(package_name="multipush", message="%(package)s %(version)s")
def main() -> None:
    """Plan for teams of robots that rearrange objects by pushing.

    Start with `multipush demo`.
    """
    # Python's last search for cycles frees nothing that matters, and takes as long as a small plan.
    atexit.register(gc.freeze)
