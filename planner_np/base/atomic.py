"""Write files so that a failure leaves what was there before."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from planner_np.base.errors import InputError, require_path

PathLike = str | os.PathLike[str]

TOKEN_BYTES = 4  # of the random part of a temporary name


def require_writable(path: PathLike, parents: bool = False) -> None:
    """Raise `InputError` now if the file could not be written later.

    A missing folder is taken for a typing error, unless `parents` asks to make it.
    """
    with _reporting(path):
        if parents:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        if is_stream(path):
            return
        if Path(path).is_dir():
            raise InputError(f"{path}: cannot write: it is a folder")
        if not Path(path).parent.is_dir():
            raise InputError(f"{path}: cannot write: there is no folder {Path(path).parent}")
        if Path(path).exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot write: it is read-only")
        probe = _beside(Path(path).resolve())
        probe.touch()
        probe.unlink()


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a free path with the same suffix, which becomes `path` if the block succeeds.

    The block may make a file there, or a folder, which takes the place of a whole folder.
    Missing folders above it are made.
    """
    with _reporting(path):
        if is_stream(path):
            yield Path(path)
            return
        target = Path(path).resolve()  # write through a link, not over it
        if not target.parent.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
        temporary = _beside(target)
        try:
            yield temporary
            if target.is_file():
                shutil.copymode(target, temporary)
            if target.is_dir() and temporary.is_dir():
                _replace_folder(temporary, target)
            else:
                temporary.replace(target)
        finally:
            _remove(temporary)


def remove_leftovers(folder: Path, pattern: str) -> None:
    """Delete what a kill left of writes to the names in `folder` that match a glob pattern."""
    for path in folder.glob(_hidden_name(Path(pattern), "[0-9a-f]" * 2 * TOKEN_BYTES)):
        _remove(path)


def write_atomic(path: PathLike, content: str | bytes) -> None:
    """Replace a file's content all at once. Text is written as UTF-8."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        if not is_stream(temporary):
            os.fsync(file.fileno())


def is_stream(path: PathLike) -> bool:
    """A device or a pipe, such as /dev/null, must be written to and never replaced."""
    return Path(path).is_char_device() or Path(path).is_fifo()


def _replace_folder(new: Path, target: Path) -> None:
    """No system renames onto a full folder, so the old one steps aside until the new is there."""
    old = _beside(target)
    try:
        target.replace(old)
        new.replace(target)
    finally:
        if not target.exists():
            old.replace(target)
        _remove(old)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        path.unlink()


def _beside(target: Path) -> Path:
    return target.with_name(_hidden_name(target, secrets.token_hex(TOKEN_BYTES)))


def _hidden_name(target: Path, token: str) -> str:
    return f".{target.stem[:40]}-{token}{target.suffix}"


@contextlib.contextmanager
def _reporting(path: PathLike) -> Iterator[None]:
    require_path("where to write", path)
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error
