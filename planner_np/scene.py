"""What a plan must achieve: a workspace, a team, and objects with their goals."""

from __future__ import annotations

import itertools
import math
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from planner_np.errors import InputError, InputWarning
from planner_np.options import require_range
from planner_np.validation import Fault, Faults, Json, as_plain, brief, validate

SCENE_FORMAT = "multipush-scene/1"
MAX_OBJECTS = 300
MAX_ROBOTS = 32
MAX_OBSTACLES = 1000
MAX_OBJECT_CORNERS = 64
MAX_OBSTACLE_CORNERS = 1000
MAX_MAGNITUDE = 10_000
MAX_NAME = 200
DEFAULT_SIZE = 0.15


def _as_text(value: Any) -> Any:
    if value is None:
        return ""
    return str(value) if type(value) in (int, float) else value


def _printable(name: str) -> str:
    if len(name) > MAX_NAME:
        raise ValueError(f"has {len(name):,} characters; the limit is {MAX_NAME}")
    if any(unicodedata.category(letter) == "Cc" or letter in "\ufffe\uffff" for letter in name):
        raise ValueError(f"{brief(name)} holds a control character")
    return name


Name = Annotated[
    str,
    BeforeValidator(_as_text),
    AfterValidator(_printable),
    WithJsonSchema({"type": ["string", "number"], "maxLength": MAX_NAME, "description": "a name"}),
]
Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Positive = Annotated[float, Field(ge=0.001, le=MAX_MAGNITUDE)]
NonNegative = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)]
Point = Annotated[tuple[Number, Number], Field(description="[x, y]")]
Pose = Annotated[tuple[Number, Number, Number], Field(description="[x, y, yaw]")]
Goal = Annotated[
    tuple[Number, ...], Field(min_length=2, max_length=3, description="[x, y, yaw] or [x, y]")
]
Sides = Annotated[tuple[Positive, Positive], Field(description="two such numbers")]
Corners = Annotated[tuple[Point, ...], Field(min_length=3, description="three or more [x, y]")]


@dataclass(frozen=True)
class RobotModel:
    """Size and limits of every robot in the team. The defaults are a MuSHR with a bumper."""

    front: Positive = 0.36
    rear: NonNegative = 0.12
    width: Positive = 0.275
    wheelbase: Positive = 0.29
    transit_radius: Positive = 1.02
    push_radius: Positive = 1.43
    transit_speed: Positive = 0.2
    push_speed: Positive = 0.15
    reversal_pause: NonNegative = 0.8

    @property
    def outline(self) -> NDArray[np.float64]:
        """Corners around the rear axle, counter-clockwise."""
        front, rear, half = self.front, self.rear, self.width / 2
        return np.array([[front, half], [-rear, half], [-rear, -half], [front, -half]])


@dataclass(frozen=True)
class Workspace:
    """A rectangle from the origin, with fixed obstacles."""

    width: Positive
    height: Positive
    boundary: Literal["walls", "overhang"] = "walls"
    obstacles: Annotated[
        tuple[Annotated[Corners, Field(max_length=MAX_OBSTACLE_CORNERS)], ...],
        Field(max_length=MAX_OBSTACLES),
    ] = ()


@dataclass(frozen=True)
class Robot:
    """A car, placed by its rear axle."""

    start: Pose
    name: Name = ""


@dataclass(frozen=True)
class Object:
    """A convex body to deliver. A goal without a yaw accepts any final heading."""

    start: Pose
    goal: Goal
    name: Name = ""
    size: Positive | Sides | None = None
    polygon: Annotated[Corners, Field(max_length=MAX_OBJECT_CORNERS)] | None = None

    @property
    def outline(self) -> NDArray[np.float64]:
        """Corners in the object's own frame, counter-clockwise, none of them repeated."""
        if self.polygon is None:
            half = np.broadcast_to(DEFAULT_SIZE if self.size is None else self.size, 2) / 2
            return half * np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])
        corners = np.array(list(dict.fromkeys(map(tuple, self.polygon))), float)
        x, y = corners.T
        return corners if x @ np.roll(y, -1) > y @ np.roll(x, -1) else corners[::-1]


Body = TypeVar("Body", Robot, Object)


@dataclass(frozen=True)
class SceneFields:
    """A workspace, a team, and objects with their goals. Units are metres, radians and seconds."""

    workspace: Workspace
    robots: Annotated[
        tuple[Robot, ...],
        Field(min_length=1, max_length=MAX_ROBOTS, description="a list of one or more robots"),
    ]
    objects: Annotated[tuple[Object, ...], Field(max_length=MAX_OBJECTS)]
    robot_model: RobotModel = RobotModel()
    clearance: NonNegative = 0.03
    goal_tolerance: Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)] = 0.01
    name: Name = ""
    meta: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Scene(SceneFields):
    """One planning instance. Building one raises `InputError` with all of its faults.

    Parts may be given as dicts, and sequences as lists or arrays. They are stored as dataclasses
    and tuples, with every body named and whole turns taken out of every yaw.
    """

    def __post_init__(self) -> None:
        try:
            vars(self).update(vars(_checked(_without_nulls(as_plain(self)))))
        except Faults as error:
            raise InputError(str(error)) from None

    @classmethod
    def from_dict(cls, data: Any) -> Scene:
        """The scene that a file's parsed contents describe."""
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
        from planner_np.layout import free_spots

        require_range("robots", robots, 1, MAX_ROBOTS, whole=True)
        if robots == len(self.robots):
            return self
        added = map(Robot, free_spots(self, robots - len(self.robots)))
        return replace(self, robots=(*self.robots[:robots], *added))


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


def _checked(data: Any) -> SceneFields:
    from planner_np.layout import layout_faults

    if isinstance(data, dict):
        data = {key: _without_nulls(part) if key != "meta" else part for key, part in data.items()}
    try:
        scene = validate(SceneFields, data)
    except Faults as error:
        raise Faults([*error.faults, *_faults_of_sound_parts(data)]) from None
    robots, objects = _named(scene.robots, "r"), _named(scene.objects, "b")
    indexed = dict(enumerate(robots)), dict(enumerate(objects))
    faults = [*layout_faults(scene.workspace, scene.robot_model, *indexed), *_meta_faults(scene)]
    if faults:
        raise Faults(faults)
    _warn_of_degrees(scene)
    return replace(
        scene,
        robots=tuple(replace(robot, start=_unwound(robot.start)) for robot in robots),
        objects=tuple(replace(o, start=_unwound(o.start), goal=_unwound(o.goal)) for o in objects),
    )


def _without_nulls(data: Any) -> Any:
    """A key that is left blank, as is common in YAML, counts as absent."""
    if not isinstance(data, dict):
        return data
    return {key: value for key, value in data.items() if value is not None}


def _faults_of_sound_parts(data: Any) -> Iterator[Fault]:
    """Layout faults among the parts that can be read, so that one run reports everything."""
    from planner_np.layout import layout_faults

    def sound(kind: Any, part: Any) -> Any:
        try:
            return validate(kind, {f.name: part[f.name] for f in fields(kind) if f.name in part})
        except (Faults, TypeError):
            return None

    def bodies(kind: Any, key: str, limit: int) -> dict[int, Any]:
        parts = data[key][:limit] if isinstance(data.get(key), list) else []
        return {i: body for i, part in enumerate(parts) if (body := sound(kind, part))}

    if isinstance(data, dict):
        yield from layout_faults(
            sound(Workspace, data.get("workspace")),
            sound(RobotModel, data.get("robot_model", {})),
            bodies(Robot, "robots", MAX_ROBOTS),
            bodies(Object, "objects", MAX_OBJECTS),
        )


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


def _named(bodies: tuple[Body, ...], prefix: str) -> tuple[Body, ...]:
    """Name each nameless body after its place in the list, or the next number that is free."""
    taken = {body.name for body in bodies}
    named = []
    for place, body in enumerate(bodies, 1):
        defaults = (f"{prefix}{number}" for number in itertools.count(place))
        name = body.name or next(name for name in defaults if name not in taken)
        taken.add(name)
        named.append(replace(body, name=name))
    return tuple(named)


def _unwound(pose: Any) -> Any:
    """Take whole turns out of a yaw, but leave a rounded π such as 3.1416 as it was written."""
    if len(pose) == 2 or abs(pose[2]) < 3.15:
        return pose
    # Rounding makes 0.3 + 2π come back as exactly 0.3, and so gives the very same plan.
    return (*pose[:2], round(math.remainder(pose[2], math.tau), 12) + 0.0)


def _warn_of_degrees(scene: SceneFields) -> None:
    yaws = [robot.start[2] for robot in scene.robots]
    yaws += [yaw for item in scene.objects for yaw in (item.start[2], *item.goal[2:])]
    for yaw in yaws:
        if abs(yaw) > 4 * math.tau or (abs(yaw) >= 10 and yaw.is_integer()):
            message = f"a yaw of {yaw:g} looks like degrees, but is read as radians"
            warnings.warn(message, InputWarning, stacklevel=5)
            return
