"""Judge a simulated run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from statistics import fmean, median
from typing import Any

import numpy as np
import shapely

from planner_np.execution.course import Course
from planner_np.execution.mjcf import scale_of
from planner_np.execution.simulation import Run
from planner_np.model.frames import Floats, place, seen_from
from planner_np.model.parts import Object
from planner_np.model.replay import Replay

Report = dict[str, Any]

FORMAT = "multipush-report/1"
TOLERANCE = 0.05  # metres from its goal at which an object is delivered, at a MuSHR's scale


def report_on(run: Run) -> Report:
    """The run's figures, as they go into the report file."""
    plan, scene, replay = run.plan, run.plan.scene, Replay(run.plan)
    finals = run.objects[-1]
    errors = {
        item.name: _goal_error(item, pose) for item, pose in zip(scene.objects, finals, strict=True)
    }
    # Against the plan, not the goal, which a symmetric object may cover at several headings.
    turns = _angle(finals[:, 2] - replay.object_poses(plan.makespan or 0.0)[:, 0, 2])
    failure = _failure(run, errors)
    return {
        "format": FORMAT,
        "scene": scene.name,
        "success": failure is None,
        "failure": failure,
        "planned_makespan": plan.makespan,
        "executed_makespan": float(run.times[-1]),
        "object_errors": errors,
        "heading_errors": dict(zip(errors, turns.tolist(), strict=True)),
        "tracking_errors": {
            robot.name: _tracking_errors(run, replay, number)
            for number, robot in enumerate(scene.robots)
        },
        "unplanned_contacts": [asdict(contact) for contact in run.contacts],
        "stalls": [stall._asdict() for stall in run.stalls],
        "conditions": asdict(run.conditions),
        "cpu_seconds": run.cpu_seconds,
        "slowest_tracker_step": run.slowest_step,
    }


def refusal(scene: str, reason: str) -> Report:
    """What stands in a batch's report for a plan that was not run."""
    return {"format": FORMAT, "scene": scene, "success": False, "failure": reason}


def describe(report: Report) -> str:
    """One line for one run."""
    if not report["success"]:
        return f"FAILED, {report['failure']}"
    return (
        f"ok in {report['executed_makespan']:.1f} s (planned {report['planned_makespan']:.1f} s),"
        f" every object within {100 * _worst(report):.1f} cm of its goal, no unplanned contact"
    )


def summarise(reports: Sequence[Report]) -> str:
    """A few lines for a batch."""
    runs = [report for report in reports if "object_errors" in report]
    successes = [run for run in runs if run["success"]]
    lines = [f"{len(successes)} of {len(runs)} runs succeeded"]
    if len(runs) < len(reports):
        lines[0] += f"; plans refused: {len(reports) - len(runs)}"
    if runs:
        worst = [100 * _worst(run) for run in runs]
        speed = sum(run["executed_makespan"] for run in runs) / sum(r["cpu_seconds"] for r in runs)
        step = 1000 * max(run["slowest_tracker_step"] for run in runs)
        lines += [
            f"runs with an unplanned contact: {sum(bool(r['unplanned_contacts']) for r in runs)}",
            f"worst object error of a run: median {median(worst):.1f} cm, most {max(worst):.1f} cm",
            f"simulated at {speed:.0f} times real time; slowest tracker step {step:.1f} ms",
        ]
    if delays := [
        run["executed_makespan"] / run["planned_makespan"] - 1
        for run in successes
        if run["planned_makespan"]
    ]:
        lines.append(f"time over the plan: mean {fmean(delays):.1%}, most {max(delays):.1%}")
    return "\n".join(lines)


def _worst(report: Report) -> float:
    return max(report["object_errors"].values(), default=0.0)


def _angle(turn: Floats) -> Floats:
    return np.abs(np.angle(np.exp(1j * turn)))


def _goal_error(item: Object, pose: Floats) -> float:
    """A goal with a heading places the centroid; one without places the object's origin."""
    if len(item.goal) == 2:
        return float(np.linalg.norm(pose[:2] - item.goal))
    centroid = shapely.get_coordinates(shapely.Polygon(item.outline).centroid)
    return float(np.linalg.norm(place(centroid, pose) - place(centroid, item.goal)))


def _tracking_errors(run: Run, replay: Replay, number: int) -> dict[str, float]:
    robot = run.plan.scene.robots[number]
    course = Course(robot.start, run.plan.moves.get(robot.name, ()))
    on_path = replay.poses(number, course.when(run.progress[:, number]))
    _, lateral, heading = seen_from(on_path, run.robots[:, number]).T
    return {
        "lateral_rms": float(np.sqrt(np.mean(lateral**2))),
        "lateral_max": float(np.abs(lateral).max()),
        "heading_max": float(_angle(heading).max()),
    }


def _failure(run: Run, errors: dict[str, float]) -> str | None:
    tolerance = TOLERANCE * scale_of(run.plan.scene.robot_model)
    faults = []
    if run.contacts:
        first = run.contacts[0]
        faults.append(f"{first.bodies[0]} touches {first.bodies[1]} at {first.time:.1f} s")
    if run.stuck:
        faults.append(f"{' and '.join(run.stuck)} did not finish")
    name = max(errors, key=errors.__getitem__, default=None)
    if name is not None and errors[name] > tolerance:
        faults.append(f"{name} ends {100 * errors[name]:.1f} cm from its goal")
    return "; ".join(faults) or None
