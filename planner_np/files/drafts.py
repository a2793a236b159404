"""A scene as its file holds it, valid or not."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError
from planner_np.files.documents import interpret, parse
from planner_np.files.maps import files_named
from planner_np.files.relopush import is_relopush
from planner_np.model.scene import Scene, full_names
from planner_np.model.validation import Fault, Faults, Json, as_plain

PREFIXES = {"robots": "r", "objects": "b"}


def drafts_in(path: PathLike, text: str) -> list[Json]:
    """Each with all its bodies named. None, unless all have the outline of our own scenes."""
    with suppress(InputError):
        found = [] if is_relopush(text) else interpret(parse(path, text), _as_json)
        if all(map(is_draft, found)):
            return list(map(_named, found))
    return []


def is_draft(data: Any) -> bool:
    if not (isinstance(data, dict) and isinstance(data.get("workspace"), dict)):
        return False
    lists = (data.get(key) or [] for key in PREFIXES)
    return all(isinstance(each, list) and all(isinstance(b, dict) for b in each) for each in lists)


def named_bodies(data: Json) -> Iterator[tuple[str, Json]]:
    """The bodies in a scene's unchecked data, each with the name that `Scene` will give it."""
    absent = data["absent"] if isinstance(data.get("absent"), list) else []
    for key, prefix in PREFIXES.items():
        listed = data[key] if isinstance(data.get(key), list) else []
        bodies = [body for body in listed if isinstance(body, dict)]
        given = ["" if body.get("name") is None else str(body["name"]) for body in bodies]
        names = full_names(given, prefix, map(str, absent if key == "robots" else ()))
        yield from zip(names, bodies, strict=True)


def anchored(path: PathLike, draft: Json) -> Json:
    """With paths that are usable from here."""
    return draft | {"workspace": draft["workspace"] | files_named(path, draft["workspace"])}


def faults_of(draft: Json) -> list[Fault]:
    try:
        with warnings.catch_warnings(action="ignore"):
            Scene.from_dict(draft)
    except Faults as error:
        return list(error.faults)
    return []


def _as_json(data: Any) -> Any:
    return as_plain(data, not_finite=str)


def _named(draft: Json) -> Json:
    for name, body in named_bodies(draft):
        body["name"] = name
    return draft
