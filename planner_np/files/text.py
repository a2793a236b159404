"""Text as people save it, and text that must stay text."""

from __future__ import annotations

import json
import os
import re
import warnings
from pathlib import Path

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, InputWarning, require_path

MAX_BYTES = 64 * 2**20

_IMAGE = re.compile(rb"\x89PNG|P[2356]\s+[#\d]")
_BINARY = re.compile("[\0-\x08\x0e-\x1f]")


def read_text(path: PathLike) -> str:
    """A file's text with Unix line ends, whatever its encoding."""
    require_path("the file to read", path)
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', error)}") from None
    if _IMAGE.match(raw):
        raise InputError(f"{path}: not text: it is an image; of a map, give the YAML file")
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    text = _decode(raw, path).replace("\r\n", "\n").replace("\r", "\n")
    # Joining files leaves a mark at the start of each; DOS tools end theirs with Ctrl-Z.
    text = text.removeprefix("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")
    if found := _BINARY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: not text: it holds the character {found[0]!r}")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def scene_name(path: PathLike) -> str:
    """A name for a scene whose format has none: the file's, as far as it is printable."""
    return "".join(filter(str.isprintable, Path(path).stem))[:100]


def beside(path: PathLike, written: str) -> str:
    """A path as it is meant in the file at `path`, on whichever system that was written."""
    folder = os.path.dirname(path)
    if os.path.exists(literal := os.path.join(folder, written)):
        return literal
    return os.path.join(folder, os.path.expanduser(written.replace("\\", "/")))


def csv_cell(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula. Quoting is the CSV writer's job."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _decode(raw: bytes, path: PathLike) -> str:
    """Detectors that go by statistics mistake short UTF-8 files, so JSON's exact rule decides."""
    encoding = json.detect_encoding(raw)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            cause = f"not valid {error.encoding.upper()} at byte {error.start}; is it cut off?"
            raise InputError(f"{path}: {cause}") from None
        line = raw.count(b"\n", 0, error.start) + 1
    if not raw.decode("utf-8", "ignore").isascii():
        raise InputError(f"{path}, line {line}: not UTF-8, unlike other parts; save it as UTF-8")
    try:
        text = raw.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(f"{path}, line {line}: unknown encoding; save it as UTF-8") from None
    if not _BINARY.search(text):
        message = f"{path}, line {line}: not UTF-8, so read as Windows-1252; check accented names"
        warnings.warn(message, InputWarning, stacklevel=2)
    return text
