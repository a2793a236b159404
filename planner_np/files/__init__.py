"""Read and write scenes and plans. Formats are recognised by content, not by extension."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import partial
from typing import Any, TypeVar

from planner_np.base.atomic import PathLike, write_atomic
from planner_np.base.errors import InputError
from planner_np.files.documents import interpret, parse
from planner_np.files.plans import is_plan, plan_from_dict
from planner_np.files.pushr import from_pushr, is_pushr
from planner_np.files.relopush import from_relopush, is_relopush, relopush_lines
from planner_np.files.text import read_text, scene_name
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.validation import Json

__all__ = [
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
    if is_relopush(text):
        lines = relopush_lines(path, text)
        return interpret(lines, lambda line: Scene.from_dict(from_relopush(line, workspace)))
    if workspace is not None:
        raise InputError(f"{path}: has its own workspace; only ReloPush's files take a size")
    return _some(path, interpret(parse(path, text), partial(_recognised, scene_name(path))))


def load_scenes(path: PathLike, workspace: Size | None = None) -> list[Scene]:
    """Every scene in a file of ours, of ReloPush's or of PuSHR's; of a plan file, its scenes.

    `workspace` is the room's width and height for a ReloPush file, which states none.
    """
    found = load_scenes_or_plans(path, workspace)
    return [item.scene if isinstance(item, Plan) else item for item in found]


def load_scene(path: PathLike, workspace: Size | None = None) -> Scene:
    """The scene in a file that holds one."""
    return _only(path, load_scenes(path, workspace), "scenes")


def load_plans(path: PathLike) -> list[Plan]:
    """Every plan in a JSON or JSON Lines file."""
    return _some(path, interpret(parse(path, read_text(path)), plan_from_dict))


def load_plan(path: PathLike) -> Plan:
    """The plan in a file that holds one."""
    return _only(path, load_plans(path), "plans")


def save_scenes(path: PathLike, scenes: Iterable[Scene]) -> None:
    """Write one scene as JSON, or several as JSON Lines."""
    _save(path, [scene.to_dict() for scene in scenes])


def save_plans(path: PathLike, plans: Iterable[Plan]) -> None:
    """Write one plan as JSON, or several as JSON Lines."""
    _save(path, [plan.to_dict() for plan in plans])


def _recognised(name: str, data: Any) -> Scene | Plan:
    if is_plan(data):
        return plan_from_dict(data)
    return from_pushr(name, data) if is_pushr(data) else Scene.from_dict(data)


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
