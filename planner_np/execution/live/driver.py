"""Run the supervisor against live cars."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterator, Mapping

from planner_np.base.errors import InputError, InputWarning
from planner_np.execution.control.controller import Command
from planner_np.execution.control.gating import Measurement
from planner_np.execution.live.commands import CommandSender
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.pose_stream import PoseStream
from planner_np.execution.supervision.supervisor import Supervisor
from planner_np.model.plan import Plan

ROUNDING = 1e-6  # m/s


def supervisor_for(plan: Plan, lab: LabConfig) -> Supervisor:
    """Refuses a plan that the cars cannot steer, and warns of one that is too slow for them."""
    channels = lab.channels(plan.scene)
    moves = [move for each in plan.moves.values() for move in each]
    tightest = max((abs(move.curvature) for move in moves), default=0)
    needed, steering = (
        math.atan(tightest * plan.scene.robot_model.wheelbase),
        lab.limits.max_steering,
    )
    if steering is not None and steering < needed:
        raise InputError(
            f"the plan steers {needed:.3f} rad, but the cars' max_steering is {steering:g};"
            " plan with a wider transit_radius"
        )
    slowest = min((abs(move.length) / move.duration for move in moves), default=math.inf)
    if slowest < (least := lab.limits.min_speed or 0.0) - ROUNDING:
        text = (
            f"the plan drives as slowly as {slowest:.3g} m/s, but the cars' min_speed is {least:g},"
            " so they will move in spurts and place objects less exactly; plan with a push_speed"
            f" and a transit_speed above {least:g}"
        )
        warnings.warn(text, InputWarning, stacklevel=2)
    return Supervisor(
        plan,
        objects=[name for name, channel in channels.items() if not channel.command],
        noise={name: channel.noise for name, channel in channels.items()},
        max_age=lab.latency + lab.stale,
        time_limit=lab.replan_seconds,
        **vars(lab.limits),
    )


def drive(
    supervisor: Supervisor, streams: Mapping[str, PoseStream], sender: CommandSender, rate: float
) -> Iterator[tuple[float, dict[str, Measurement], dict[str, Command]]]:
    """Yield each step's time since the start, new poses and commands, until the job is over."""
    began = due = time.monotonic()
    while not supervisor.over:
        sender.check(supervisor.lost)
        poses = {
            name: Measurement(seen.time - began, seen.pose)
            for name, stream in streams.items()
            if (seen := stream.read())
        }
        now = time.monotonic() - began
        sender.send(commands := supervisor.step(poses, now))
        yield now, poses, commands
        due = max(due + 1 / rate, time.monotonic())
        time.sleep(max(0.0, due - time.monotonic()))
