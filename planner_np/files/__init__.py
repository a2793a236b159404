"""Read and write scenes and plans. Formats are recognised by content, not by extension."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from planner_np.base.atomic import PathLike, write_atomic
from planner_np.base.errors import InputError
from planner_np.files.documents import interpret, parse
from planner_np.files.drafts import named_bodies
from planner_np.files.maps import files_named, holds_map, is_map, load_map
from planner_np.files.plans import is_plan, plan_from_dict
from planner_np.files.pushr import from_pushr, is_pushr
from planner_np.files.relopush import from_relopush, is_relopush, refuse_columns, relopush_lines
from planner_np.files.text import read_text, scene_name
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.validation import Fault, Faults, Json, brief

__all__ = [
    "holds_map",
    "load_job",
    "load_map",
    "load_plan",
    "load_plans",
    "load_scene",
    "load_scenes",
    "load_scenes_or_plans",
    "save_plans",
    "save_scenes",
]

T = TypeVar("T")
Size = tuple[float, float]


def load_scenes_or_plans(path: PathLike, workspace: Size | None = None) -> list[Scene | Plan]:
    """Whatever a file holds, in order."""
    text = read_text(path)
    if workspace is not None and np.shape(workspace) != (2,):
        raise InputError(f"workspace must be (width, height), not {brief(workspace)}")
    if is_relopush(text):
        lines = relopush_lines(path, text)
        return interpret(lines, lambda line: Scene.from_dict(from_relopush(line, workspace)))
    refuse_columns(path, text)
    if workspace is not None:
        raise InputError(f"{path}: has its own workspace; only ReloPush's files take a size")
    return _some(path, interpret(parse(path, text), partial(_recognised, path)))


def load_scenes(path: PathLike, workspace: Size | None = None) -> list[Scene]:
    """Read every scene in a file: JSON, YAML, JSON Lines, or ReloPush's or PuSHR's formats.

    Args:
        path: The file. A file of plans gives their scenes.
        workspace: The room's (width, height) for a ReloPush file, in place of its own.

    Example:
        >>> plan.save("plan.json")
        >>> mp.load_scenes("plan.json") == [scene]
        True
    """
    found = load_scenes_or_plans(path, workspace)
    return [item.scene if isinstance(item, Plan) else item for item in found]


def load_scene(path: PathLike, workspace: Size | None = None) -> Scene:
    """Read the scene in a file that holds one, in any format that `load_scenes` reads.

    Args:
        path: The file.
        workspace: The room's (width, height) for a ReloPush file, in place of its own.

    Example:
        >>> plan.save("plan.json")
        >>> len(mp.load_scene("plan.json").objects)
        2
    """
    return _only(path, load_scenes(path, workspace), "scenes")


def load_job(path: PathLike, poses: Mapping[str, Pose]) -> Scene:
    """A scene of which those bodies have left their starts, so that others may now use them."""
    with suppress(InputError):
        return load_scene(path)

    def relocated(data: Any) -> Scene:
        for name, body in named_bodies(data) if isinstance(data, dict) else ():
            if name in poses:
                body["start"] = list(poses[name])
        found = _recognised(path, data)
        return found.scene if isinstance(found, Plan) else found

    return _only(path, _some(path, interpret(parse(path, read_text(path)), relocated)), "scenes")


def load_plans(path: PathLike) -> list[Plan]:
    """Read every plan in a file. They are not checked; `check_plan` does that.

    Args:
        path: A JSON or JSON Lines file.

    Example:
        >>> plan.save("plan.json")
        >>> [each.solved for each in mp.load_plans("plan.json")]
        [True]
    """
    return _some(path, interpret(parse(path, read_text(path)), partial(_plan, path)))


def load_plan(path: PathLike) -> Plan:
    """Read the plan in a file that holds one.

    Args:
        path: A JSON file.

    Example:
        >>> plan.save("plan.json")
        >>> mp.load_plan("plan.json").moves == plan.moves
        True
    """
    return _only(path, load_plans(path), "plans")


def save_scenes(path: PathLike, scenes: Iterable[Scene]) -> None:
    """Write one scene as JSON, or several as JSON Lines."""
    _save(path, [scene.to_dict() for scene in scenes])


def save_plans(path: PathLike, plans: Iterable[Plan]) -> None:
    """Write one plan as JSON, or several as JSON Lines."""
    _save(path, [plan.to_dict() for plan in plans])


def _recognised(path: PathLike, data: Any) -> Scene | Plan:
    if is_plan(data):
        return _plan(path, data)
    if is_map(data):
        scene = f"workspace: {{map: {Path(path).name}}}"
        cause = f"this is a map, not a scene; write a scene with `{scene}`, robots and objects"
        raise Faults([Fault((), f"{cause}. `multipush show` draws the map")])
    if is_pushr(data):
        return from_pushr(scene_name(path), data)
    _anchor_map(path, data)
    return Scene.from_dict(data)


def _plan(path: PathLike, data: Any) -> Plan:
    if is_map(data):
        raise Faults([Fault((), "this is a map, not a plan")])
    if isinstance(data, dict):
        _anchor_map(path, data.get("scene"))
    return plan_from_dict(data)


def _anchor_map(path: PathLike, scene: Any) -> None:
    match scene:
        case {"workspace": dict(workspace)}:
            workspace |= files_named(path, workspace)


def _some(path: PathLike, found: list[T]) -> list[T]:
    if not found:
        raise InputError(f"{path}: the file is empty, apart from comments")
    return found


def _only(path: PathLike, found: list[T], kind: str) -> T:
    if len(found) > 1:
        raise InputError(f"{path}: holds {len(found)} {kind}, not one; load_{kind} reads them all")
    return found[0]


def _save(path: PathLike, records: list[Json]) -> None:
    # One record on one line is both JSON and JSON Lines, whatever the file is called.
    write_atomic(path, "".join(json.dumps(record) + "\n" for record in records))
