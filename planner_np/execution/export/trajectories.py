"""Sampled trajectories, as CSV and as the string that the MuSHR controller drives from."""

from __future__ import annotations

import csv
import io
import math
from typing import NamedTuple

import numpy as np

from planner_np.base.errors import InputError
from planner_np.files.text import csv_cell
from planner_np.model.frames import Floats
from planner_np.model.plan import Plan
from planner_np.model.replay import NOBODY, Replay

MAX_SAMPLES = 2_000_000


class Trajectory(NamedTuple):
    """One robot's samples. Speed, steering and load hold from each sample on."""

    robot: str
    times: Floats
    poses: Floats  # (samples, 3), yaw within ±π
    speeds: Floats
    steering: Floats
    loads: list[str | None]


def sample_trajectories(plan: Plan, rate: float) -> list[Trajectory]:
    """Each robot at `rate` samples a second, and at the end of its last move."""
    scene, replay = plan.scene, Replay(plan)
    if (plan.makespan or 0.0) * rate * len(scene.robots) > MAX_SAMPLES:
        raise InputError(f"that would be over {MAX_SAMPLES:,} samples; lower the rate")
    legs, trajectories = replay.legs, []
    names = {body: item.name for body, item in enumerate(scene.objects, len(scene.robots))}
    for number, robot in enumerate(scene.robots):
        end = max((move.end for move in plan.moves.get(robot.name, ())), default=0.0)
        # No sample so near the end that float32 or a nanosecond stamp could not tell them apart.
        times = np.append(np.arange(math.ceil(end * rate - 0.1)) / rate, end)
        leg, share = replay.locate(number, times)
        moving = times < legs.t[leg] + legs.duration[leg]
        poses = replay.along(leg, share)
        poses[:, 2] = np.angle(np.exp(1j * poses[:, 2]))
        speeds = np.where(moving, legs.length[leg] / legs.duration[leg], 0.0)
        steering = np.arctan(scene.robot_model.wheelbase * legs.curvature[leg])
        partners = np.where(moving, legs.partner[leg], NOBODY)
        loads = [names.get(partner) for partner in partners]
        trajectories.append(Trajectory(robot.name, times, poses, speeds, steering, loads))
    return trajectories


def to_csv(trajectories: list[Trajectory]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["robot", "time", "x", "y", "yaw", "speed", "steering", "load"])
    for robot, *columns, loads in trajectories:
        rows = np.column_stack(columns).round(6) + 0.0  # adding zero clears the sign of -0.0
        for numbers, load in zip(rows.tolist(), loads, strict=True):
            writer.writerow([csv_cell(robot), *numbers, csv_cell(load or "")])
    return text.getvalue()


def to_mushr(trajectory: Trajectory, frame: str) -> str:
    """`poses!modes!times!frame`, with each number as a big-endian float32 in hex."""

    def encoded(numbers: Floats, separator: str) -> str:
        return numbers.astype(">f4").tobytes().hex(separator, 4)

    poses = ";".join(encoded(pose, ",") for pose in trajectory.poses)
    modes = ";".join("n" if load is None else "p" for load in trajectory.loads)
    return "!".join([poses, modes, encoded(trajectory.times, ";"), frame])
