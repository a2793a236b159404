"""Read settings from YAML or JSON into a dataclass."""

from __future__ import annotations

from dataclasses import MISSING, fields, is_dataclass
from typing import Any, TypeVar

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, require_path
from planner_np.files.documents import interpret, parse
from planner_np.files.text import read_text
from planner_np.model.validation import as_plain, validate

T = TypeVar("T")


def load_config(path: PathLike, kind: type[T]) -> T:
    """The dataclass `kind`, with the file's values in place of its defaults, at any depth."""
    require_path("config", path)
    documents = parse(path, read_text(path))
    configs = interpret(documents, lambda data: validate(kind, _as_meant(data, kind)))
    if len(configs) != 1:
        raise InputError(f"{path}: holds {len(configs)} sets of settings, not one")
    return configs[0]


def _as_meant(data: Any, default: Any = None) -> Any:
    """A blank key means its default, and `1e4` may be a count: a float's field turns it back.

    A nested setting's default is that of the settings around it, where they have one.
    """
    if isinstance(data, dict):
        inner = {key: _default_of(default, key) for key in data}
        return {
            key: as_plain(inner[key]) if value is None else _as_meant(value, inner[key])
            for key, value in data.items()
            if value is not None or (inner[key] is not None and not isinstance(default, type))
        }
    if isinstance(data, list):
        return [_as_meant(value) for value in data]
    return int(data) if isinstance(data, float) and data.is_integer() and abs(data) < 1e15 else data


def _default_of(settings: Any, key: str) -> Any:
    """Of a dataclass, or of an instance that stands as a default; `None` if there is none."""
    known = {field.name: field for field in fields(settings)} if is_dataclass(settings) else {}
    if key in known and isinstance(settings, type) and known[key].default_factory is not MISSING:
        return known[key].default_factory()  # type: ignore[operator]
    return getattr(settings, key, None) if key in known else None
