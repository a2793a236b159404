"""What a plan must achieve: a workspace, a team, and objects with their goals."""

from __future__ import annotations

import copy
import itertools
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from planner_np.base.errors import InputError, InputWarning, require_range
from planner_np.model.demands import demand_faults
from planner_np.model.layout import layout_faults
from planner_np.model.mapped import file_faults, read_workspace
from planner_np.model.obstacles import Obstacles, indexed
from planner_np.model.open_goals import open_goal_faults
from planner_np.model.parts import (
    MAX_CORNERS,
    MAX_OBJECTS,
    MAX_ROBOTS,
    Object,
    Region,
    Robot,
    SceneFields,
)
from planner_np.model.sound_parts import SoundParts
from planner_np.model.team import free_spots
from planner_np.model.validation import Fault, Faults, Json, as_plain, brief, too_many, validate

SCENE_FORMAT = "multipush-scene/1"

Body = TypeVar("Body", Robot, Object)


@dataclass(frozen=True)
class Scene(SceneFields):
    """A job to plan: a room, a team of robots, and objects with their goals.

    Building one raises `InputError` with all of its faults. Parts may be given as dicts, and
    sequences as lists or arrays. They are stored as dataclasses and tuples, with every body named,
    whole turns taken out of every yaw, and a map turned into obstacles.

    Args:
        workspace: The room.
        robots: One or more `Robot`.
        objects: Any number of `Object`.
        robot_model: The model of each robot that has none of its own.
        clearance: The gap that bodies keep, in metres.
        goal_tolerance: How far from its goal a body may end, in metres.
        name: A title for pictures and messages.
        meta: Anything of your own that JSON can hold. It goes into the plan.
        absent: Names that an object's `pushers` may use although they are not in the team.

    Example:
        >>> box = mp.Object(start=(2, 1, 0), goal=(3, 1))
        >>> lane = mp.Scene(mp.Workspace(4, 2), [mp.Robot((0.5, 1, 0))], [box])
        >>> len(lane.with_team(2).robots)
        2
    """

    def __post_init__(self) -> None:
        parts, known = dict(vars(self)), getattr(self.workspace, "obstacles", None)
        if isinstance(known, Obstacles):  # from another scene, and perhaps a whole building
            parts["workspace"] = replace(self.workspace, obstacles=())
        try:
            _require_limits(parts)
            data = _without_nulls(as_plain({f.name: parts[f.name] for f in fields(self)}))
            vars(self).update(vars(_checked(data, known if isinstance(known, Obstacles) else None)))
        except Faults as error:
            raise InputError(str(error)) from None

    @classmethod
    def from_dict(cls, data: Any) -> Scene:
        """The scene that a file's parsed contents describe."""
        _require_limits(data)
        data = document_body(as_plain(data), SCENE_FORMAT)
        scene = object.__new__(cls)  # `__init__` would stop at the first unknown key
        vars(scene).update(vars(_checked(data)))
        return scene

    def to_dict(self) -> Json:
        """The scene as its file holds it."""
        data = {"format": SCENE_FORMAT, "name": self.name, **as_plain(self)}
        for key in ("robots", "objects"):
            data[key] = [{"name": body["name"], **_without_nulls(body)} for body in data[key]]
        return data

    def with_team(self, robots: int) -> Scene:
        """The scene with its first `robots` robots, or with more on free spots along the edge."""
        require_range("robots", robots, 1, MAX_ROBOTS, whole=True)
        if robots == len(self.robots):
            return self
        if robots < len(self.robots):  # nothing can have become invalid
            smaller, named = copy.copy(self), {n for o in self.objects for n in o.pushers or ()}
            gone = (robot.name for robot in self.robots[robots:] if robot.name in named)
            vars(smaller).update(robots=self.robots[:robots], absent=(*self.absent, *gone))
            return smaller
        added = map(Robot, free_spots(self, robots - len(self.robots)))
        return replace(self, robots=(*self.robots, *added))


def document_body(data: Any, expected: str) -> Any:
    """A document without its blank keys and its `format`, refusing other kinds and versions."""
    if not isinstance(data, dict):
        return data
    data = _without_nulls(data)
    found = data.get("format", expected)
    if found != expected:
        kind, _, version = str(found).partition("/")
        cause = f"must be {expected!r}, not {brief(found)}"
        if expected.startswith(f"{kind}/") and version.isdecimal() and version.strip("0"):
            cause = f"{brief(found)} is newer than {expected!r}; upgrade MultiPush to read it"
        raise Faults([Fault(("format",), cause)])
    return {key: value for key, value in data.items() if key != "format"}


def _require_limits(data: Any) -> None:
    """Refuse too many bodies before any of them is looked at."""
    faults = [
        too_many((key,), len(data[key]), limit)
        for key, limit in (("robots", MAX_ROBOTS), ("objects", MAX_OBJECTS))
        if isinstance(data, dict) and isinstance(data.get(key), list | tuple)
        if len(data[key]) > limit
    ]
    if faults:
        raise Faults(faults)


def _checked(data: Any, obstacles: Obstacles | None = None) -> SceneFields:
    if isinstance(data, dict):
        data = {key: _without_nulls(part) if key != "meta" else part for key, part in data.items()}
    try:
        scene = validate(SceneFields, data)
    except Faults as error:
        raise Faults([*error.faults, *_faults_of_sound_parts(data)]) from None
    robots, objects = _named(scene.robots, "r", scene.absent), _named(scene.objects, "b")
    workspace = replace(scene.workspace, obstacles=indexed(obstacles or scene.workspace.obstacles))
    scene = replace(scene, workspace=workspace, robots=robots, objects=objects)
    bodies = scene.robot_model, dict(enumerate(robots)), dict(enumerate(objects))
    if faults := [*_extent_faults(data["workspace"]), *_job_faults(data), *_corner_faults(scene)]:
        raise Faults([*faults, *layout_faults(None, *bodies)])
    try:
        scene = replace(scene, workspace=read_workspace(scene))
    except Faults as error:
        raise Faults([*error.faults, *layout_faults(workspace, *bodies)]) from None
    faults = [
        *layout_faults(scene.workspace, *bodies),
        *open_goal_faults(scene),
        *demand_faults(scene),
    ]
    if faults := [*faults, *_corner_faults(scene), *_meta_faults(scene)]:
        raise Faults(faults)
    _warn_of_degrees(scene)
    return replace(
        scene,
        robots=tuple(replace(r, start=_unwound(r.start), goal=_unwound(r.goal)) for r in robots),
        objects=tuple(replace(o, start=_unwound(o.start), goal=_unwound(o.goal)) for o in objects),
    )


def _without_nulls(data: Any) -> Any:
    """A key that is left blank, as is common in YAML, counts as absent."""
    if not isinstance(data, dict):
        return data
    return {key: value for key, value in data.items() if value is not None}


def _extent_faults(workspace: Json) -> Iterator[Fault]:
    """A workspace has a width and a height, or else a map."""
    if "map" not in workspace:
        for key in ("width", "height"):
            if key not in workspace:
                yield Fault(("workspace",), f"the key {key!r} is missing")
        return
    for key in ("origin", "width", "height"):
        if key in workspace:
            yield Fault(("workspace", key), "the map gives this; leave one of the two out")
    if workspace.get("boundary") == "overhang":
        yield Fault(("workspace", "boundary"), "must be 'walls', as all beyond a map is blocked")


def _job_faults(data: Json) -> Iterator[Fault]:
    """Only a job for the robots themselves may leave the objects out."""
    robots = data.get("robots") if isinstance(data.get("robots"), list) else []
    has_goals = any(isinstance(each, dict) and each.get("goal") for each in robots or ())
    if "objects" not in data and not has_goals:
        yield Fault((), "the key 'objects' is missing")


def _corner_faults(scene: SceneFields) -> Iterator[Fault]:
    count = len(indexed(scene.workspace.obstacles).owner)
    count += sum(len(item.goal.inside) for item in scene.objects if isinstance(item.goal, Region))
    if count > MAX_CORNERS:
        cause = f"obstacles and regions have {count:,} corners; the limit is {MAX_CORNERS:,}"
        yield Fault(("workspace",), cause)


def _faults_of_sound_parts(data: Any) -> Iterator[Fault]:
    """Layout faults among the parts that can be read, so that one run reports everything."""
    if isinstance(data, dict):
        if isinstance(data.get("workspace"), dict):
            yield from _extent_faults(data["workspace"])
        yield from _job_faults(data)
        parts = SoundParts.of(data)
        yield from file_faults(*parts)
        yield from layout_faults(*parts)


def _meta_faults(scene: SceneFields) -> Iterator[Fault]:
    """The plan carries `meta`, and JSON has no way to write NaN or infinity."""
    pending: list[tuple[tuple[str | int, ...], Any]] = [(("meta",), scene.meta)]
    while pending:
        keys, value = pending.pop()
        if isinstance(value, float) and not math.isfinite(value):
            yield Fault(keys, f"must be a finite number, not {value}")
        elif isinstance(value, dict | list):
            entries = value.items() if isinstance(value, dict) else enumerate(value)
            pending.extend(((*keys, key), entry) for key, entry in entries)


def full_names(names: list[str], prefix: str, reserved: Iterable[str] = ()) -> Iterator[str]:
    """Name each nameless body after its place in the list, or the next number that is free."""
    taken = {*reserved, *names}
    for place, given in enumerate(names, 1):
        defaults = (f"{prefix}{number}" for number in itertools.count(place))
        taken.add(name := given or next(name for name in defaults if name not in taken))
        yield name


def _named(
    bodies: tuple[Body, ...], prefix: str, reserved: tuple[str, ...] = ()
) -> tuple[Body, ...]:
    names = full_names([body.name for body in bodies], prefix, reserved)
    return tuple(replace(body, name=name) for body, name in zip(bodies, names, strict=True))


def _unwound(pose: Any) -> Any:
    """Take whole turns out of a yaw, but leave a rounded π such as 3.1416 as it was written."""
    if not isinstance(pose, tuple) or len(pose) == 2 or abs(pose[2]) < 3.15:
        return pose
    # Rounding makes 0.3 + 2π come back as exactly 0.3, and so gives the very same plan.
    return (*pose[:2], round(math.remainder(pose[2], math.tau), 12) + 0.0)


def _warn_of_degrees(scene: SceneFields) -> None:
    bodies: list[Robot | Object] = [*scene.robots, *scene.objects]
    yaws = [yaw for body in bodies for yaw in (body.start[2], *(body.target or ())[2:])]
    for yaw in yaws:
        if abs(yaw) > 4 * math.tau or (abs(yaw) >= 10 and yaw.is_integer()):
            message = f"a yaw of {yaw:g} looks like degrees, but is read as radians"
            warnings.warn(message, InputWarning, stacklevel=5)
            return
