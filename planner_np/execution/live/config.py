"""A lab's config file: where each pose comes from, where commands go, and the robots' limits."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import Field

from planner_np.base.errors import InputError
from planner_np.execution.control.commands import Limits
from planner_np.execution.export.ros_names import namespaces
from planner_np.execution.floorplan import models_of
from planner_np.model.parts import Pose, RobotModel, SceneFields
from planner_np.model.validation import brief, suggestion

Topic = Annotated[str, Field(max_length=200)]
Noise = Annotated[float, Field(ge=0, le=0.1)]  # metres; 0 for a source that repeats itself at rest

TOPIC = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)
NO_OFFSET = (0.0, 0.0, 0.0)
REHEARSAL = "/rehearsal"  # before every topic of one, since real cars may be on this very machine


@dataclass(frozen=True)
class StatedLimits:
    """Those of a controller's `Limits` that a config sets."""

    max_steering: float | None = None
    max_steering_rate: float | None = None
    max_acceleration: float | None = None
    min_speed: float | None = None
    max_speed: float | None = None
    max_turn_rate: float | None = None

    def __post_init__(self) -> None:
        Limits(**_stated(self))


@dataclass(frozen=True)
class Body:
    """What is not set here is taken from the level above.

    In a topic or a frame, `{name}` is `name`. So is `{namespace}`, which a lone robot leaves out.
    """

    name: Topic | None = None  # by default the scene's, respelled where ROS does not allow it
    pose: Topic | None = None
    message: Literal["PoseStamped", "PoseWithCovarianceStamped", "Odometry", "TF"] | None = None
    frame: str | None = None  # that the poses' headers must name; by default any, or `map` for TF
    child: Topic | None = None  # the body's own frame in TF; by default its name
    origin: Pose | Literal["start"] | None = None  # of that frame, in the scene
    offset: Pose | None = None  # of what is measured, from a robot's axle or the object's origin
    command: Topic | None = None
    noise: Noise | None = None  # by default the lab's
    command_message: Literal["AckermannDriveStamped", "Twist", "TwistStamped"] | None = None
    hazards: Topic | None = None  # a Create 3's `hazard_detection`
    limits: StatedLimits | None = None


Settings = TypeVar("Settings", Body, StatedLimits)


class Channel(NamedTuple):
    """One body's settings, all filled in."""

    pose: str
    message: str
    frame: str | None
    origin: Pose | Literal["start"]
    offset: Pose
    command: str | None  # for a robot
    noise: float
    command_message: str  # empty for an object
    child: str
    hazards: str | None


@dataclass(frozen=True)
class LabConfig:
    """The defaults are MuSHRs under motion capture for ROS 1, and F1TENTH cars for ROS 2.

    A differential drive gives its pose as those do, and takes a `Twist`.
    """

    ros: Literal[1, 2] = 1
    master: str | None = None  # ROS 1; by default ROS_MASTER_URI
    domain: Annotated[int, Field(ge=0, le=232)] | None = None  # ROS 2; by default ROS_DOMAIN_ID
    local: bool = False  # a rehearsal: stay on 127.0.0.1, and off the real robots' topics
    cars: Body = Body()
    differential: Body = Body()  # for differential drives, which take nothing from `cars`
    objects: Body = Body()  # watched only if they have a `pose`
    bodies: dict[str, Body] = field(default_factory=dict)  # by the scene's names
    limits: StatedLimits = field(default_factory=StatedLimits)  # for all robots
    latency: Annotated[float, Field(ge=0, le=1)] = 0.05  # seconds that a pose takes to arrive
    noise: Noise = 0.002
    stale: Annotated[float, Field(ge=0.05, le=1)] = 0.25  # seconds without a pose that stop all
    rate: Annotated[float, Field(ge=10, le=100)] = 20.0  # commands a second
    wait: Annotated[float, Field(ge=0.5, le=600)] = 10.0  # seconds for the topics to connect
    tolerance: Annotated[float, Field(gt=0, le=100)] = 0.05  # metres of a body from its start
    replan_seconds: Annotated[float, Field(ge=0.05, le=60)] = 1.0

    def channels(self, scene: SceneFields) -> dict[str, Channel]:
        """For each robot, and then each object that is watched."""
        models = models_of(scene)
        names = namespaces([*models, *(item.name for item in scene.objects)])
        for name in self.bodies:
            if name not in names:
                raise InputError(
                    f"bodies: the scene has no {brief(name)}; {suggestion(name, names)}"
                )
        channels = {
            name: channel
            for name, spelled in names.items()
            if (channel := self._channel(name, spelled, models.get(name), len(models)))
        }
        _require_distinct(channels)
        return channels

    def among(self, scene: SceneFields) -> LabConfig:
        """Without the `bodies` that a changing job does not have just now."""
        names = {body.name for body in scene.robots} | {item.name for item in scene.objects}
        return replace(self, bodies={n: body for n, body in self.bodies.items() if n in names})

    def object_on(self, topic: str) -> tuple[str, Channel] | None:
        """The name and the channel of the object that would have its pose there, if any would."""
        pattern = re.escape("/" + (self.objects.pose or "").removeprefix("/"))
        pattern = re.sub(r"\\{name(space)?\\}", r"(\\w+)", pattern)
        if not (
            (match := re.fullmatch(REHEARSAL * self.local + pattern, topic)) and match.groups()
        ):
            return None
        channel = replace(self, bodies={})._channel(match[1], match[1], None, 1)
        return (match[1], channel) if channel and channel.pose == topic else None

    def limits_of(self, robot: str, model: RobotModel) -> StatedLimits:
        """By default a differential drive turns as its model says."""
        usual = StatedLimits(max_turn_rate=model.turn_rate if model.is_differential else None)
        own = (body.limits for body in self._levels(robot, model) if body.limits)
        try:
            return _merged(usual, self.limits, *own)
        except InputError as error:
            raise InputError(f"the limits of {robot}: {error}") from None

    def _channel(
        self, name: str, spelled: str, model: RobotModel | None, team: int
    ) -> Channel | None:
        """`None` for an object that is not watched."""
        levels = self._levels(name, model)
        stated = _merged(*levels)
        body = _merged(self._usual(model, stated), stated)
        if body.pose is None:
            return None
        if body.child and all(level.message != "TF" for level in levels):
            raise InputError(f"{name} has a child frame, which only `message: TF` reads")
        if body.hazards and self.ros == 1:
            raise InputError(f"{name} has hazards, which a Create 3 publishes only on ROS 2")
        spelled = body.name or spelled
        namespace = "" if model and team == 1 else f"{spelled}/"

        def filled(pattern: str) -> str:
            return pattern.replace("{namespace}/", namespace).replace("{name}", spelled)

        def topic(pattern: str) -> str:
            if not TOPIC.fullmatch(full := "/" + filled(pattern).removeprefix("/")):
                raise InputError(f"{brief(pattern)} gives {brief(full)}, which is not a ROS topic")
            return REHEARSAL + full if self.local else full

        pose, command = topic(body.pose), body.command
        if command is None and model and model.is_differential:
            # A robot has a namespace for both of its topics, or for neither.
            is_named = self.ros == 1 or spelled in pose.split("/")
            command = "/{name}/cmd_vel" if is_named else "/{namespace}/cmd_vel"
        return Channel(
            pose,
            body.message or "PoseStamped",
            body.frame and filled(body.frame),
            body.origin or NO_OFFSET,
            body.offset or NO_OFFSET,
            topic(command or "") if model else None,
            self.noise if body.noise is None else body.noise,
            _command_message(name, body, model) if model else "",
            filled(body.child or "{name}"),
            topic(body.hazards) if body.hazards and model else None,
        )

    def _levels(self, name: str, model: RobotModel | None) -> tuple[Body, Body]:
        """The settings for its kind, and its own. An object has no model."""
        kind = self.objects
        if model:
            kind = self.differential if model.is_differential else self.cars
        return kind, self.bodies.get(name, Body())

    def _usual(self, model: RobotModel | None, stated: Body) -> Body:
        if model is None:
            usual = Body()
        elif self.ros == 1:
            command = "/{name}/mux/ackermann_cmd_mux/input/navigation"
            usual = Body(pose="/natnet_ros/{name}/pose", command=command)
        else:
            usual = Body(pose="/{namespace}/odom", message="Odometry", command="/{namespace}/drive")
        if model and model.is_differential:
            usual = replace(usual, command=None)
        return replace(usual, pose="/tf", frame="map") if stated.message == "TF" else usual


def _stated(settings: Body | StatedLimits) -> dict[str, Any]:
    return {key: value for key, value in vars(settings).items() if value is not None}


def _merged(defaults: Settings, *levels: Settings) -> Settings:
    """Key by key, the last that sets it."""
    stated = {key: value for level in levels for key, value in _stated(level).items()}
    return replace(defaults, **stated)


def _command_message(name: str, body: Body, model: RobotModel) -> str:
    taken = ("Twist", "TwistStamped") if model.is_differential else ("AckermannDriveStamped",)
    if (message := body.command_message or taken[0]) not in taken:
        kind = "a differential drive" if model.is_differential else "a car"
        raise InputError(f"{name} is {kind}, so it takes {' or '.join(taken)}, not {message}")
    return message


def _require_distinct(channels: dict[str, Channel]) -> None:
    owners: dict[str, str] = {}
    for name, channel in channels.items():
        pose = f"the frame {channel.child} on " * (channel.message == "TF") + channel.pose
        for place in filter(None, (pose, channel.command)):
            if place in owners:
                raise InputError(f"{owners[place]} and {name} share {place}; put {{name}} in it")
            owners[place] = name
