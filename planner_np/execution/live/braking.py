"""The end of every run: brake the team, and watch each robot come to rest."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np

from planner_np.execution.control.gating import Measurement
from planner_np.execution.dimensions import half_track, scale_of
from planner_np.execution.live.commands import BRAKE_PERIOD, CommandSender
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.pose_stream import PoseStream
from planner_np.model.parts import RobotModel

PATIENCE = 5.0  # seconds for which a robot is braked and watched, at most
WINDOW = 1.0  # seconds of poses that show a standstill; noisy ones need longer
CREEP = 0.01  # m/s for a MuSHR, and half of what the slowest wheels can do
SIGMAS = 4  # of a speed that is fitted to noisy poses, which must fit within that


def stop_team(
    sender: CommandSender,
    streams: Mapping[str, PoseStream],
    models: Mapping[str, RobotModel],
    lab: LabConfig,
) -> dict[str, str]:
    """The robots that were not seen to stop, each with what was seen instead."""
    doubts = dict.fromkeys(models, "its pose cannot be read")
    deadline = time.monotonic() + PATIENCE
    while not sender.has_braked or (doubts and time.monotonic() < deadline):
        sender.brake()
        time.sleep(BRAKE_PERIOD)
        for name in list(doubts):
            with suppress(Exception):  # one broken topic must not end the braking
                stream = streams[name]
                stream.read()
                since = sender.moved_at.get(name, -math.inf)
                poses = [each for each in stream.recent if each.time >= since]
                oldest = time.monotonic() - lab.latency - lab.stale
                if doubt := doubt_of_rest(poses, oldest, stream.channel.noise, models[name]):
                    doubts[name] = doubt
                else:
                    del doubts[name]
    return doubts


def doubt_of_rest(
    poses: Iterable[Measurement], oldest: float, noise: float, model: RobotModel
) -> str | None:
    """`None` if the poses end in a standstill, at a time after `oldest`."""
    seen: list[Measurement] = []
    for each in poses:  # motion capture repeats the last pose of a body that it has lost
        if not (noise and seen and each.pose == seen[-1].pose):
            seen.append(each)
    if not seen or seen[-1].time < oldest:
        return "no fresh pose arrives"
    times, places = np.array([each.time for each in seen]), np.array([each.pose for each in seen])
    (early,) = np.nonzero(times <= times[-1] - WINDOW)
    if not len(early):
        return "its pose has only just come back"
    creep = CREEP * scale_of(model)
    for first in early[::-1]:
        centred = times[first:] - times[first:].mean()
        if SIGMAS * noise <= creep * math.sqrt(centred @ centred):
            break
    else:
        return "its poses are too noisy to tell"
    places = places[first:]
    places[:, 2] = np.unwrap(places[:, 2])
    ahead, left, turn_rate = centred @ (places - places[0]) / (centred @ centred)
    if (speed := math.hypot(ahead, left)) > creep:
        return f"it still moves at {speed:.2f} m/s"
    if abs(turn_rate) > creep / half_track(model):
        return f"it still turns at {abs(turn_rate):.2f} rad/s"
    return None
