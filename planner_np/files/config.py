"""Read settings from YAML or JSON into a dataclass."""

from __future__ import annotations

from typing import Any, TypeVar

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError
from planner_np.files.documents import interpret, parse
from planner_np.files.text import read_text
from planner_np.model.validation import validate

T = TypeVar("T")


def load_config(path: PathLike, kind: type[T]) -> T:
    """The dataclass `kind`, with the file's values in place of its defaults, at any depth."""
    documents = parse(path, read_text(path))
    configs = interpret(documents, lambda data: validate(kind, _as_meant(data)))
    if len(configs) != 1:
        raise InputError(f"{path}: holds {len(configs)} sets of settings, not one")
    return configs[0]


def _as_meant(data: Any) -> Any:
    """A blank key means its default, and `1e4` may be a count: a float's field turns it back."""
    if isinstance(data, dict):
        return {key: _as_meant(value) for key, value in data.items() if value is not None}
    if isinstance(data, list):
        return [_as_meant(value) for value in data]
    return int(data) if isinstance(data, float) and data.is_integer() and abs(data) < 1e15 else data
