"""Run the supervisor against live robots."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

from planner_np.base.errors import InputError, InputWarning
from planner_np.execution.control.commands import AnyCommand, Limits, limits_for
from planner_np.execution.control.course import reference_paths
from planner_np.execution.control.gating import Measurement
from planner_np.execution.floorplan import models_of
from planner_np.execution.guards import Refused
from planner_np.execution.live.commands import CommandSender
from planner_np.execution.live.config import LabConfig, StatedLimits
from planner_np.execution.margins import too_narrow
from planner_np.execution.supervision.supervisor import Supervisor
from planner_np.model.parts import RobotModel
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene

ROUNDING = 1e-6  # m/s


def supervisor_for(plan: Plan, lab: LabConfig) -> Supervisor:
    """Refuses a plan that is too tight for the robots, and warns of one that is too slow."""
    channels, models = lab.channels(plan.scene), models_of(plan.scene)
    limits = {name: lab.limits_of(name, model) for name, model in models.items()}
    for name, model in models.items():
        _require_steerable(name, plan.moves.get(name, ()), model, limits[name])
    if fault := too_narrow(plan, max(channel.noise for channel in channels.values())):
        raise Refused(f"the plan is refused: {fault}. Make more room there, and plan again")
    supervisor = Supervisor(
        plan,
        max_age=lab.latency + lab.stale,
        time_limit=lab.replan_seconds,
        **settings_for(plan.scene, lab),
    )
    _warn_of_spurts(plan, {n: limits_for(models[n], **asdict(own)) for n, own in limits.items()})
    return supervisor


def settings_for(scene: Scene, lab: LabConfig) -> dict[str, Any]:
    """Those of the supervisor's that go by the bodies' names."""
    channels = lab.channels(scene)
    return _limits_by_key(scene, lab) | {
        "objects": [name for name, channel in channels.items() if not channel.command],
        "noise": {name: channel.noise for name, channel in channels.items()},
    }


def _limits_by_key(scene: Scene, lab: LabConfig) -> dict[str, Any]:
    limits = {name: lab.limits_of(name, model) for name, model in models_of(scene).items()}
    return {
        key.name: {name: getattr(own, key.name) for name, own in limits.items()}
        for key in fields(StatedLimits)
    }


def _require_steerable(
    name: str, moves: Sequence[Move], model: RobotModel, limits: StatedLimits
) -> None:
    needed = math.atan(max((abs(move.curvature) for move in moves), default=0) * model.wheelbase)
    if not model.is_differential and (limits.max_steering or math.inf) < needed:
        raise InputError(
            f"the plan steers {needed:.3f} rad, but {name}'s max_steering is"
            f" {limits.max_steering:g}; plan with a wider transit_radius"
        )


def _warn_of_spurts(plan: Plan, limits: Mapping[str, Limits]) -> None:
    too_slow = [
        (pace, least, name)
        for name, path in reference_paths(plan).items()
        for pace in ((path.legs["end"] - path.legs["start"]) / path.legs["duration"]).tolist()
        if pace < (least := limits[name].min_speed) - ROUNDING
    ]
    if too_slow:
        slowest, least, name = min(too_slow)
        text = (
            f"the plan drives as slowly as {slowest:.3g} m/s, but {name}'s min_speed is {least:g},"
            " so it will move in spurts and place objects less exactly; plan with a push_speed"
            f" and a transit_speed above {least:g}"
        )
        warnings.warn(text, InputWarning, stacklevel=3)


def drive(
    supervisor: Supervisor,
    read: Callable[[], Mapping[str, Measurement]],
    sender: CommandSender,
    rate: float,
) -> Iterator[tuple[float, dict[str, Measurement], dict[str, AnyCommand]]]:
    """Yield each step's time since the start, new poses and commands, until the job is over."""
    began = due = time.monotonic()
    while not supervisor.over:
        sender.check(
            each.name for each in supervisor.job.robots if each.name not in supervisor.lost
        )
        poses = {name: Measurement(seen.time - began, seen.pose) for name, seen in read().items()}
        now = time.monotonic() - began
        sender.send(commands := supervisor.step(poses, now))
        yield now, poses, commands
        due = max(due + 1 / rate, time.monotonic())
        time.sleep(max(0.0, due - time.monotonic()))
