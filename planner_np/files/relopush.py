"""ReloPush's instance files: one scene a line, as `mo:…!robot:…!goal:…!assign:…!ws:…`."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError
from planner_np.files.documents import Document, Source
from planner_np.files.text import scene_name
from planner_np.model.parts import MAX_OBJECTS
from planner_np.model.validation import Fault, Faults, Json, brief, suggestion

WORKSPACE = (4.0, 5.4)

_PARTS = {
    "mo": ("name", "x", "y", "yaw", "sides"),
    "robot": ("x", "y", "yaw"),
    "goal": ("name", "x", "y", "yaw", "sides"),
    "assign": ("object", "goal"),
    "ws": ("width", "height"),
}
_START = re.compile(rf"(?:\s++|#.*+)*+(?:{'|'.join(_PARTS)}) *+:.*,", re.IGNORECASE)
_COLUMNS = re.compile(r"[-+.\deE\s,;]*+")

Rows = list[list[str]]


def is_relopush(text: str) -> bool:
    return bool(_START.match(text))


def refuse_columns(path: PathLike, text: str) -> None:
    """Raise `InputError` for ReloPush's older files, which do not say what their numbers mean."""
    if _COLUMNS.fullmatch(text) and re.search(r"\d[ \t,;]+[-+.]?\d", text):
        raise InputError(
            f"{path}: holds bare columns of numbers, like ReloPush's older instance files, which"
            " do not say what each column is; write each scene as mo:…!robot:…!goal:…!assign:…"
        )


def relopush_lines(path: PathLike, text: str) -> Iterator[Document]:
    """A document for each line, holding the scene's name and the line's text."""
    for number, line in enumerate(map(str.strip, io.StringIO(text)), 1):
        if line and not line.startswith("#"):
            yield Document(
                Source(path, number, line), {"name": f"{scene_name(path)}-{number}", "text": line}
            )


def from_relopush(line: Json, workspace: tuple[float, float] | None) -> Json:
    """One line as a scene in our format. An object that has no goal stays where it is."""
    parts = _split(line["text"])
    faults: list[Fault] = []
    robots = [{"start": _numbers("robot", row, faults)} for row in parts["robot"]]
    starts, goals = _poses("mo", parts["mo"], faults), _poses("goal", parts["goal"], faults)
    assigned: dict[str, str] = {}
    for pair in parts["assign"]:
        item, goal = pair if pair[0] in starts or pair[1] not in starts else reversed(pair)
        for word, known, part in ((item, starts, "mo"), (goal, goals, "goal")):
            if word not in known:
                faults.append(Fault(("assign",), f"{brief(word)} is not listed under {part}:"))
        if item in assigned or goal in assigned.values():
            faults.append(Fault(("assign",), f"{brief(item)} or {brief(goal)} is paired twice"))
        assigned[item] = goal
    for goal in goals:
        if goal not in assigned.values():
            faults.append(Fault(("assign",), f"no object is paired with the goal {brief(goal)}"))
    sizes = [_numbers("ws", row, faults) for row in parts.get("ws", ())]
    if "ws" in parts and len(sizes) != 1:
        faults.append(Fault(("ws",), "must be one width,height"))
    if faults:
        raise Faults(faults)
    width, height = workspace or (sizes[0] if sizes else WORKSPACE)
    return {
        "name": line["name"],
        "workspace": {"width": width, "height": height, "boundary": "overhang"},
        "robots": robots,
        "objects": [
            {
                "name": item,
                "start": start,
                "goal": goals[assigned[item]] if item in assigned else start,
            }
            for item, start in starts.items()
        ],
    }


def _split(line: str) -> dict[str, Rows]:
    if line.count(";") + line.count("!") > 4 * MAX_OBJECTS:
        raise Faults([Fault((), f"has more than the limit of {MAX_OBJECTS} objects")])
    parts: dict[str, Rows] = {}
    faults = []
    for part in filter(str.strip, line.split("!")):
        key, _, body = part.partition(":")
        key = key.strip().lower()
        if key not in _PARTS or key in parts:
            cause = "repeated part" if key in parts else f"unknown part; {suggestion(key, _PARTS)}"
            faults.append(Fault((key,), cause))
            continue
        entries = [entry for entry in body.split(";") if entry.strip()]
        columns = _PARTS[key]
        for entry in entries:
            if entry.count(",") != len(columns) - 1:
                faults.append(Fault((key,), f"must be {','.join(columns)}, not {brief(entry)}"))
        parts[key] = [[cell.strip() for cell in e.split(",", len(columns))] for e in entries]
    if missing := [f"{key}:" for key in _PARTS if key not in parts and key != "ws"]:
        faults.append(Fault((), f"lacks {' and '.join(missing)}; is the line cut off?"))
    if faults:
        raise Faults(faults)
    return parts


def _numbers(part: str, cells: list[str], faults: list[Fault]) -> list[float]:
    try:
        return [float(cell) for cell in cells]
    except ValueError:
        faults.append(Fault((part,), f"must hold numbers, not {brief(','.join(cells))}"))
        return []


def _poses(part: str, rows: Rows, faults: list[Fault]) -> dict[str, list[float]]:
    poses: dict[str, list[float]] = {}
    for name, *cells in rows:
        numbers = _numbers(part, cells, faults)
        if name in poses:
            faults.append(Fault((part,), f"repeated name {brief(name)}"))
        if numbers and numbers[3] != 4:
            faults.append(Fault((part,), f"{brief(name)} must have 4 sides, not {numbers[3]:g}"))
        poses[name] = numbers[:3]
    return poses
