"""The parts of a scene, with the limits on each."""

from __future__ import annotations

import functools
import math
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Final, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from planner_np.model.settings import MAX_ROBOTS
from planner_np.model.validation import UNWRITTEN, brief, require_name

MAX_OBJECTS = 1000
MAX_OBSTACLES = 50_000
MAX_CORNERS = 200_000  # of all obstacles and regions together
MAX_OBJECT_CORNERS = 64
MAX_OBSTACLE_CORNERS = 1000
MAX_MAGNITUDE = 10_000
MAX_NAME = 200
DEFAULT_SIZE = 0.15
ANYWHERE: Final = "anywhere"
START: Final = "start"
FILE_KEYS = "map", "keepout"  # of a workspace

_UNIT_SQUARE = np.array([[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]])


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
Friction = Annotated[float, Field(ge=0.01, le=2)]
Drive = Literal["ackermann", "differential"]
Names = Annotated[tuple[Name, ...], Field(max_length=MAX_OBJECTS, description="a list of names")]
Point = Annotated[tuple[Number, Number], Field(description="[x, y]")]
Pose = Annotated[tuple[Number, Number, Number], Field(description="[x, y, yaw]")]
Target = Annotated[
    tuple[Number, ...], Field(min_length=2, max_length=3, description="[x, y, yaw] or [x, y]")
]
Sides = Annotated[tuple[Positive, Positive], Field(description="two such numbers")]
Corners = Annotated[tuple[Point, ...], Field(min_length=3, description="three or more [x, y]")]
Polygon = Annotated[Corners, Field(max_length=MAX_OBSTACLE_CORNERS)]


def _optional() -> Any:
    return field(default=None, metadata=UNWRITTEN)


@dataclass(frozen=True)
class RobotModel:
    """A robot's size and limits. The defaults are those of a MuSHR car with a bumper.

    Args:
        front: Metres from the axle to the bumper.
        rear: Metres from the axle to the tail.
        width: Metres across.
        wheelbase: Metres between a car's axles, which turns a curvature into a steering angle.
        transit_radius: A car's tightest turn without a load, in metres.
        push_radius: The tightest turn with a load.
        transit_speed: The top speed without a load, in m/s.
        push_speed: The top speed with one.
        reversal_pause: Seconds that it stands between driving forward and in reverse.
        bumper_friction: Between bumper and object. Turns are widened where a load would slide.
        drive: `"ackermann"` for a car, or `"differential"` for a robot that can turn in place.
        turn_rate: A differential drive's top rate of turn, in rad/s.
        max_reverse: The most metres that it may reverse between two pushes.
        reverse_price: How much the planner shuns long reverses. Beyond the first four lengths of
            the robot, each second in reverse counts as so many more. With 0, only time counts.

    Example:
        >>> rover = mp.RobotModel(drive="differential", front=0.14, rear=0.12, push_radius=0.6)
    """

    front: Positive = 0.36
    rear: NonNegative = 0.12
    width: Positive = 0.275
    wheelbase: Positive = 0.29
    transit_radius: Positive = 1.02
    push_radius: Positive = 1.43
    transit_speed: Positive = 0.2
    push_speed: Positive = 0.15
    reversal_pause: NonNegative = 0.8
    bumper_friction: Friction | None = _optional()
    drive: Drive = field(default="ackermann", metadata=UNWRITTEN)
    turn_rate: Positive = field(default=1.0, metadata=UNWRITTEN)
    max_reverse: NonNegative | None = _optional()
    reverse_price: NonNegative = field(default=0.7, metadata=UNWRITTEN)

    @property
    def is_differential(self) -> bool:
        return self.drive == "differential"

    @property
    def outline(self) -> NDArray[np.float64]:
        """Corners around the axle, counter-clockwise."""
        front, rear, half = self.front, self.rear, self.width / 2
        return np.array([[front, half], [-rear, half], [-rear, -half], [front, -half]])


MUSHR = RobotModel()


@dataclass(frozen=True)
class ModelOverrides:
    """The keys in which one robot differs from the scene's `robot_model`."""

    front: Positive | None = _optional()
    rear: NonNegative | None = _optional()
    width: Positive | None = _optional()
    wheelbase: Positive | None = _optional()
    transit_radius: Positive | None = _optional()
    push_radius: Positive | None = _optional()
    transit_speed: Positive | None = _optional()
    push_speed: Positive | None = _optional()
    reversal_pause: NonNegative | None = _optional()
    bumper_friction: Friction | None = _optional()
    drive: Drive | None = _optional()
    turn_rate: Positive | None = _optional()
    max_reverse: NonNegative | None = _optional()
    reverse_price: NonNegative | None = _optional()


@functools.lru_cache(maxsize=4 * MAX_ROBOTS)
def overridden(model: RobotModel, overrides: ModelOverrides | None) -> RobotModel:
    stated = vars(overrides) if overrides else {}
    return replace(model, **{key: value for key, value in stated.items() if value is not None})


@dataclass(frozen=True)
class Workspace:
    """The room: a rectangle with fixed obstacles, or a ROS map.

    Args:
        width: Its side along x, in metres.
        height: Its side along y.
        boundary: `"walls"` keeps every body inside; `"overhang"` keeps only the robots' axles.
        obstacles: Simple polygons, each a list of (x, y).
        origin: The corner with the least x and y.
        map: The path of a `map_server` YAML file, in place of `width`, `height` and `origin`.
        keepout: The path of a Nav2 keep-out mask, whose occupied cells become obstacles.

    Example:
        >>> room = mp.Workspace(4.5, 5.5, obstacles=[[(2, 2), (2.3, 2), (2.3, 2.3), (2, 2.3)]])
    """

    width: Positive = field(default=math.nan, metadata=UNWRITTEN)
    height: Positive = field(default=math.nan, metadata=UNWRITTEN)
    boundary: Literal["walls", "overhang"] = "walls"
    obstacles: Annotated[tuple[Polygon, ...], Field(max_length=MAX_OBSTACLES)] = ()
    origin: Point = field(default=(0.0, 0.0), metadata=UNWRITTEN)
    map: str | None = _optional()
    keepout: str | None = _optional()

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The least x and y, and then the greatest."""
        x, y = self.origin
        return x, y, x + self.width, y + self.height


@dataclass(frozen=True)
class Robot:
    """A car, placed by its rear axle, or a differential drive, placed by its drive axle.

    Args:
        start: Its pose, (x, y, yaw).
        name: By default the scene numbers the robots `r1`, `r2` and so on.
        goal: A pose, (x, y) for any heading, or `"start"`. Without one it may end anywhere.
        model: A `RobotModel`, or a dict of the keys in which it differs from the team's.
        on_duty: If false, it pushes nothing. It still makes way, and drives to its `goal`.

    Example:
        >>> rover = mp.Robot((1, 1, 0), "rover", goal="start", model={"drive": "differential"})
    """

    start: Pose
    name: Name = ""
    goal: Target | Literal["start"] | None = _optional()
    model: ModelOverrides | None = _optional()
    on_duty: bool = field(default=True, metadata=UNWRITTEN)

    def __post_init__(self) -> None:
        if isinstance(self.model, RobotModel):  # all its keys count, also those at their defaults
            object.__setattr__(self, "model", ModelOverrides(**vars(self.model)))

    @property
    def target(self) -> tuple[float, ...] | None:
        """The goal as a pose or a place."""
        return self.start if isinstance(self.goal, str) else self.goal


@dataclass(frozen=True)
class Region:
    """A goal that an object meets by lying wholly inside a simple polygon."""

    inside: Polygon


@dataclass(frozen=True)
class Object:
    """A convex body for the robots to push.

    Args:
        start: Its pose, (x, y, yaw).
        goal: A pose, (x, y) for any heading, `{"inside": polygon}` for a region, or `"anywhere"`.
        name: By default the scene numbers the objects `b1`, `b2` and so on.
        size: A square's side, or a rectangle's two sides. The default is 0.15 m.
        polygon: In place of `size`, a convex outline in the object's own frame.
        group: A name that it shares with objects whose goals it may take instead.
        pushers: The names of the only robots that may push it.
        after: The names of objects whose last pushes must end before its own does.

    Example:
        >>> tray = mp.Object((3, 3.5, 0), goal=(1, 3), name="tray", size=(0.3, 0.15))
    """

    start: Pose
    goal: Target | Region | Literal["anywhere"]
    name: Name = ""
    size: Positive | Sides | None = None
    polygon: Annotated[Corners, Field(max_length=MAX_OBJECT_CORNERS)] | None = None
    group: Name | None = _optional()
    pushers: Names | None = _optional()
    after: Names | None = _optional()

    @property
    def target(self) -> tuple[float, ...] | None:
        """The goal if it is a pose or a place; `None` for a region and for `anywhere`."""
        return None if isinstance(self.goal, Region | str) else self.goal

    @property
    def outline(self) -> NDArray[np.float64]:
        """Corners in the object's own frame, counter-clockwise, none of them repeated."""
        if self.polygon is None:
            return _UNIT_SQUARE * (DEFAULT_SIZE if self.size is None else self.size)
        corners = np.array(list(dict.fromkeys(map(tuple, self.polygon))), float)
        x, y = corners.T
        return corners if (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() > 0 else corners[::-1]


@dataclass(frozen=True)
class SceneFields:
    """A workspace, a team, and objects with their goals. Units are metres, radians and seconds."""

    workspace: Workspace
    robots: Annotated[
        tuple[Robot, ...],
        Field(min_length=1, max_length=MAX_ROBOTS, description="a list of one or more robots"),
    ]
    objects: Annotated[tuple[Object, ...], Field(max_length=MAX_OBJECTS)] = ()
    robot_model: RobotModel = RobotModel()
    clearance: NonNegative = 0.03
    goal_tolerance: Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)] = 0.01
    name: Name = ""
    meta: dict[str, Any] = field(default_factory=dict)
    absent: Names = field(default=(), metadata=UNWRITTEN)  # left the team, yet named in `pushers`

    @property
    def models(self) -> tuple[RobotModel, ...]:
        """Each robot's own model, in the order of `robots`."""
        return tuple(overridden(self.robot_model, robot.model) for robot in self.robots)

    def model_of(self, robot: str) -> RobotModel:
        """The model of the robot with that name."""
        names = [each.name for each in self.robots]
        require_name("robot", robot, names)
        return self.models[names.index(robot)]
