"""PuSHR's benchmark files: YAML with the room's bounds, cars, and a start and goal for blocks."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from planner_np.model.parts import MAX_OBJECTS, MAX_ROBOTS, Number, Pose
from planner_np.model.scene import Scene
from planner_np.model.validation import Fault, Faults, Json, Keys, validate

_NUMBERED = re.compile(r"(car|mushr|task)\d+")

Block = Annotated[tuple[Pose, Pose], Field(description="a block's start and goal, as two poses")]


@dataclass(frozen=True)
class _Header:
    num_agent: Annotated[int, Field(ge=1, le=MAX_ROBOTS)]
    minx: Number
    miny: Number
    maxx: Number
    maxy: Number
    num_task: Annotated[int, Field(ge=0, le=MAX_OBJECTS)] = 0
    num_waypoint: Any = None  # these three are settings of PuSHR's own planner
    scale: Any = None
    randomness: Any = None


@dataclass(frozen=True)
class _Car:
    start: Pose
    waypoints: Block | None = None


@dataclass(frozen=True)
class _Task:
    poses: Block


def is_pushr(data: Any) -> bool:
    return (
        isinstance(data, dict)
        and "workspace" not in data
        and bool({"num_agent", "maxx"} & set(data))
    )


def from_pushr(name: str, data: Json) -> Scene:
    """The file as a scene, shifted so that the room begins at the origin."""
    header = validate(_Header, {k: v for k, v in data.items() if not _NUMBERED.fullmatch(k)})
    faults: list[Fault] = []
    robots: dict[str, Pose] = {}
    blocks: dict[Keys, Block] = {}

    def read(kind: Any, key: str, count: str, bare_as: str) -> Any:
        bare = not isinstance(data.get(key), dict)
        if key not in data:
            faults.append(Fault((count,), f"is {data[count]}, but the key {key!r} is missing"))
            return None
        try:
            return validate(kind, {bare_as: data[key]} if bare else data[key])
        except Faults as error:
            faults.extend(Fault((key, *f.keys[bare:]), f.cause) for f in error.faults)
            return None

    for number in range(1, header.num_agent + 1):
        key = f"mushr{number}" if f"mushr{number}" in data else f"car{number}"
        if car := read(_Car, key, "num_agent", bare_as="start"):
            robots[key] = car.start
            if car.waypoints:
                blocks[key, "waypoints"] = car.waypoints
            elif "num_task" not in data:
                faults.append(Fault((key,), "needs waypoints, since the file has no num_task"))
    for number in range(1, header.num_task + 1):
        if task := read(_Task, f"task{number}", "num_task", bare_as="poses"):
            blocks[f"task{number}",] = task.poses
    if faults:
        raise Faults(faults)
    return _scene(name, header, robots, blocks)


def _scene(name: str, header: _Header, robots: dict[str, Pose], blocks: dict[Keys, Block]) -> Scene:
    def shifted(pose: Pose) -> Pose:
        return pose[0] - header.minx, pose[1] - header.miny, pose[2]

    width, height, _ = shifted((header.maxx, header.maxy, 0))
    data = {
        "name": name,
        "workspace": {"width": width, "height": height, "boundary": "overhang"},
        "robots": [{"name": key, "start": shifted(pose)} for key, pose in robots.items()],
        "objects": [{"start": shifted(a), "goal": shifted(b)} for a, b in blocks.values()],
    }
    try:
        return Scene.from_dict(data)
    except Faults as error:  # point at the file's own keys
        origins: dict[Keys, Keys] = {
            ("workspace", "width"): ("maxx",),
            ("workspace", "height"): ("maxy",),
        }
        origins |= {("robots", i): (key,) for i, key in enumerate(robots)}
        origins |= {("objects", i): keys for i, keys in enumerate(blocks)}
        raise Faults(
            [Fault(origins.get(f.keys[:2], f.keys), f.cause) for f in error.faults]
        ) from None
