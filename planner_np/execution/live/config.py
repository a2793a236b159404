"""A lab's config file: where each pose comes from, where commands go, and the cars' limits."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from planner_np.base.errors import InputError
from planner_np.execution.control.controller import Limits
from planner_np.execution.export.ros_names import namespaces
from planner_np.model.parts import Pose, SceneFields
from planner_np.model.validation import brief, suggestion

Topic = Annotated[str, Field(max_length=200)]
Noise = Annotated[float, Field(ge=0, le=0.1)]  # metres; 0 for a source that repeats itself at rest

TOPIC = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)
NO_OFFSET = (0.0, 0.0, 0.0)
REHEARSAL = "/rehearsal"  # before every topic of one, since real cars may be on this very machine
STOCK_SPEED = 0.27  # m/s; a stock motor controller stands below 0.26 on a MuSHR, 0.2 on an F1TENTH


@dataclass(frozen=True)
class Body:
    """What is not set here is taken from the level above. In a topic, `{name}` is `name`."""

    name: Topic | None = None  # by default the scene's, respelled where ROS does not allow it
    pose: Topic | None = None
    message: Literal["PoseStamped", "Odometry"] | None = None
    frame: str | None = None  # that the poses' headers must name; by default any
    origin: Pose | Literal["start"] | None = None  # of that frame, in the scene
    offset: Pose | None = None  # of what is measured, from the rear axle or the object's origin
    command: Topic | None = None
    noise: Noise | None = None  # by default the lab's

    def over(self, defaults: Body) -> Body:
        return replace(defaults, **{key: own for key, own in vars(self).items() if own is not None})


@dataclass(frozen=True)
class CarLimits(Limits):
    """`min_speed` is that of stock cars by default, unless `max_speed` is less."""

    min_speed: float | None = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.min_speed is None:
            vars(self)["min_speed"] = min(STOCK_SPEED, max(self.max_speed or STOCK_SPEED, 0))
        super().__post_init__()


class Channel(NamedTuple):
    """One body's settings, all filled in."""

    pose: str
    message: str
    frame: str | None
    origin: Pose | Literal["start"]
    offset: Pose
    command: str | None  # for a car
    noise: float


@dataclass(frozen=True)
class LabConfig:
    """The defaults are MuSHRs under motion capture for ROS 1, and F1TENTH cars for ROS 2."""

    ros: Literal[1, 2] = 1
    master: str | None = None  # ROS 1; by default ROS_MASTER_URI
    domain: Annotated[int, Field(ge=0, le=232)] | None = None  # ROS 2; by default ROS_DOMAIN_ID
    local: bool = False  # a rehearsal: stay on 127.0.0.1, and off the real cars' topics
    cars: Body = Body()
    objects: Body = Body()  # watched only if they have a `pose`
    bodies: dict[str, Body] = field(default_factory=dict)  # by the scene's names
    limits: CarLimits = field(default_factory=CarLimits)
    latency: Annotated[float, Field(ge=0, le=1)] = 0.05  # seconds that a pose takes to arrive
    noise: Noise = 0.002
    stale: Annotated[float, Field(ge=0.05, le=1)] = 0.25  # seconds without a pose that stop all
    rate: Annotated[float, Field(ge=10, le=100)] = 20.0  # commands a second
    wait: Annotated[float, Field(ge=0.5, le=600)] = 10.0  # seconds for the topics to connect
    tolerance: Annotated[float, Field(gt=0, le=100)] = 0.05  # metres of a body from its start
    replan_seconds: Annotated[float, Field(ge=0.05, le=60)] = 1.0

    def channels(self, scene: SceneFields) -> dict[str, Channel]:
        """For each robot, and then each object that is watched."""
        robots = [robot.name for robot in scene.robots]
        names = namespaces([*robots, *(item.name for item in scene.objects)])
        for name in self.bodies:
            if name not in names:
                raise InputError(
                    f"bodies: the scene has no {brief(name)}; {suggestion(name, names)}"
                )
        cars, channels = self.cars.over(self._usual_car(len(robots))), {}
        prefix = REHEARSAL if self.local else ""
        for name in names:
            body = self.bodies.get(name, Body()).over(cars if name in robots else self.objects)
            if body.pose is not None:
                spelled = body.name or names[name]
                channels[name] = Channel(
                    prefix + _topic(body.pose, spelled),
                    body.message or "PoseStamped",
                    body.frame,
                    body.origin or NO_OFFSET,
                    body.offset or NO_OFFSET,
                    prefix + _topic(body.command or "", spelled) if name in robots else None,
                    self.noise if body.noise is None else body.noise,
                )
        _require_distinct(channels)
        return channels

    def _usual_car(self, team: int) -> Body:
        if self.ros == 1:
            command = "/{name}/mux/ackermann_cmd_mux/input/navigation"
            return Body(pose="/natnet_ros/{name}/pose", command=command)
        car = "/{name}" if team > 1 else ""
        return Body(pose=f"{car}/odom", message="Odometry", command=f"{car}/drive")


def _topic(pattern: str, name: str) -> str:
    topic = "/" + pattern.replace("{name}", name).removeprefix("/")
    if not TOPIC.fullmatch(topic):
        raise InputError(f"{brief(pattern)} gives {brief(topic)}, which is not a ROS topic")
    return topic


def _require_distinct(channels: dict[str, Channel]) -> None:
    owners: dict[str, str] = {}
    for name, channel in channels.items():
        for topic in filter(None, (channel.pose, channel.command)):
            if topic in owners:
                raise InputError(f"{owners[topic]} and {name} share {topic}; put {{name}} in it")
            owners[topic] = name
