"""How every command ends: an exit status, and at most one message instead of a traceback."""

from __future__ import annotations

import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from planner_np.base.errors import InputError
from planner_np.base.spelling import near_spellings
from planner_np.workers import WorkerLost

FAILED = 1  # a scene unsolved, a plan invalid or a run failed; all output is still written
BAD_INPUT = 2
SIGNALLED = 128  # plus the signal's number, as shells report it


class Terminated(KeyboardInterrupt):
    """SIGTERM, which batch systems send, and which saves all that Ctrl-C saves."""


class GuardedCommand(click.Command):
    """A top-level command that turns the faults a user can mend into messages."""

    def get_help_option_names(self, ctx: click.Context) -> list[str]:
        ctx.help_option_names = ["-h", "--help"]  # subcommands inherit these
        return super().get_help_option_names(ctx)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _near_hints_only():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with (
                _handling(signal.SIGTERM, _terminate),
                _near_hints_only(),
                warnings.catch_warnings(),
            ):
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            _stop(f"Error: {error}", BAD_INPUT)
        except BrokenPipeError:
            raise  # click ends quietly when the reader, such as `head`, has left
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            _stop(f"Error: {place}{error.strerror or error}", BAD_INPUT)
        except WorkerLost as error:
            _stop(f"Error: {error}", FAILED)
        except Terminated:
            _stop("Terminated.", SIGNALLED + signal.SIGTERM)
        except KeyboardInterrupt:
            _stop("Interrupted.", SIGNALLED + signal.SIGINT)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Finish saving, however often the user presses Ctrl-C."""
    with _handling(signal.SIGINT, signal.SIG_IGN), _handling(signal.SIGTERM, signal.SIG_IGN):
        yield


@contextmanager
def _handling(number: signal.Signals, handler: Any) -> Iterator[None]:
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)


@contextmanager
def _near_hints_only() -> Iterator[None]:
    """By itself, click offers flags and commands that merely look alike."""
    try:
        yield
    except click.UsageError as error:
        facts = vars(error)
        if facts.get("possibilities"):
            typed = facts.get("option_name") or facts["command_name"]
            facts["possibilities"] = near_spellings(typed, facts["possibilities"])
        raise


def _terminate(*_: object) -> NoReturn:
    raise Terminated


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"Warning: {message}", err=True)


def _stop(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    raise SystemExit(status)
