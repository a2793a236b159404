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
    """One robot's samples. All but the pose hold from each sample on."""

    robot: str
    times: Floats
    poses: Floats  # (samples, 3), yaw within ±π
    speeds: Floats
    steering: Floats | None  # a differential drive has none
    turn_rates: Floats
    loads: list[str | None]


def sample_trajectories(plan: Plan, rate: float) -> list[Trajectory]:
    """Each robot at `rate` samples a second, and at the end of its last move."""
    scene, replay = plan.scene, Replay(plan)
    if (plan.makespan or 0.0) * rate * len(scene.robots) > MAX_SAMPLES:
        raise InputError(f"that would be over {MAX_SAMPLES:,} samples; lower the rate")
    legs, trajectories = replay.legs, []
    names = {body: item.name for body, item in enumerate(scene.objects, len(scene.robots))}
    for number, (robot, model) in enumerate(zip(scene.robots, scene.models, strict=True)):
        end = max((move.end for move in plan.moves.get(robot.name, ())), default=0.0)
        # No sample so near the end that float32 or a nanosecond stamp could not tell them apart.
        times = np.append(np.arange(math.ceil(end * rate - 0.1)) / rate, end)
        leg, share = replay.locate(number, times)
        moving = times < legs.t[leg] + legs.duration[leg]
        poses = replay.along(leg, share)
        poses[:, 2] = np.angle(np.exp(1j * poses[:, 2]))
        speeds = np.where(moving, legs.length[leg] / legs.duration[leg], 0.0)
        curvatures = legs.curvature[leg]
        steering = None if model.is_differential else np.arctan(model.wheelbase * curvatures)
        rates = np.where(moving, legs.turn[leg] / legs.duration[leg], 0.0) + curvatures * speeds
        partners = np.where(moving, legs.partner[leg], NOBODY)
        loads = [names.get(partner) for partner in partners]
        trajectories.append(Trajectory(robot.name, times, poses, speeds, steering, rates, loads))
    return trajectories


def to_csv(trajectories: list[Trajectory]) -> str:
    """A team with a differential drive gets one more column, so that of cars keeps its own."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    header = ["robot", "time", "x", "y", "yaw", "speed", "steering", "load"]
    header += ["turn_rate"] * any(each.steering is None for each in trajectories)
    writer.writerow(header)
    for robot, times, poses, speeds, steering, rates, loads in trajectories:
        angles = np.zeros(len(times)) if steering is None else steering
        # Adding zero clears the sign of -0.0.
        rows = np.column_stack([times, poses, speeds, angles, rates]).round(6) + 0.0
        for (*numbers, angle, rate), load in zip(rows.tolist(), loads, strict=True):
            cells = "" if steering is None else angle, csv_cell(load or ""), rate
            writer.writerow([csv_cell(robot), *numbers, *cells][: len(header)])
    return text.getvalue()


def to_mushr(trajectory: Trajectory, frame: str) -> str:
    """`poses!modes!times!frame`, with each number as a big-endian float32 in hex."""
    if trajectory.steering is None:
        raise InputError(
            f"{trajectory.robot} is a differential drive, and the mushr format is for a car's"
            " controller, which cannot turn in place; export to csv, ros1 or ros2"
        )

    def encoded(numbers: Floats, separator: str) -> str:
        return numbers.astype(">f4").tobytes().hex(separator, 4)

    poses = ";".join(encoded(pose, ",") for pose in trajectory.poses)
    modes = ";".join("n" if load is None else "p" for load in trajectory.loads)
    return "!".join([poses, modes, encoded(trajectory.times, ";"), frame])
