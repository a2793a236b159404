"""Judge a simulated run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from statistics import fmean, median
from typing import Any

import numpy as np

from planner_np.execution.simulation.runner import Run
from planner_np.execution.supervision.supervisor import Replan
from planner_np.execution.tolerances import Tolerance
from planner_np.model.frames import Floats
from planner_np.model.goals import Arrival

Report = dict[str, Any]

FORMAT = "multipush-report/1"


def report_on(run: Run) -> Report:
    """The run's figures, as they go into the report file."""
    plan, scene = run.plan, run.plan.scene
    tolerance = Tolerance.of(scene.robot_model)
    names = [item.name for item in scene.objects]
    arrivals = dict(zip(names, tolerance.arrivals(scene, run.objects[-1]), strict=True))
    failure = _failure(run, arrivals, tolerance)
    says_done = run.conditions.supervise and not run.unfinished
    return {
        "format": FORMAT,
        "scene": scene.name,
        "success": failure is None,
        "failure": failure,
        "false_done": says_done and any(map(tolerance.fault, arrivals.values())),
        "planned_makespan": plan.makespan,
        "executed_makespan": float(run.times[-1]),
        "object_errors": {name: each.distance for name, each in arrivals.items()},
        "heading_errors": {name: each.turn or 0.0 for name, each in arrivals.items()},
        "tracking_errors": {
            robot.name: _tracking_errors(run.strays[:, number])
            for number, robot in enumerate(scene.robots)
        },
        "unplanned_contacts": [asdict(contact) for contact in run.contacts],
        "replans": list(map(_replan, run.replans)),
        "stalls": [stall._asdict() for stall in run.stalls if stall.duration < math.inf],
        "breakdowns": [
            {"robot": robot, "time": time} for robot, time, lasts in run.stalls if lasts == math.inf
        ],
        "nudges": [nudge._asdict() for nudge in run.nudges],
        "glitches": [glitch._asdict() for glitch in run.glitches],
        "occlusions": [asdict(occlusion) for occlusion in run.occlusions],
        "conditions": asdict(run.conditions),
        "cpu_seconds": run.cpu_seconds,
        "slowest_tracker_step": run.slowest_step,
    }


def refusal(scene: str, reason: str) -> Report:
    """What stands in a batch's report for a plan that was not run."""
    return {"format": FORMAT, "scene": scene, "success": False, "failure": reason}


def describe(report: Report) -> str:
    """One line for one run, and one for each of its replans."""
    verdict = f"FAILED, {report['failure']}"
    if report["success"]:
        verdict = (
            f"ok in {report['executed_makespan']:.1f} s (planned {report['planned_makespan']:.1f}"
            f" s), every object within {100 * _worst(report):.1f} cm of its goal,"
            " no unplanned contact"
        )
    replans = [
        f"  replanned at {each['time']:.1f} s: {each['cause']}"
        for each in report.get("replans", ())
        if each["makespan"] is not None
    ]
    return "\n".join([verdict, *replans])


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
    if any(run["conditions"]["supervise"] for run in runs):
        lines.append(f"runs falsely reported done: {sum(run['false_done'] for run in runs)}")
    if replans := sum(len(run["replans"]) for run in runs):
        lines.append(f"replans: {replans}, in {sum(bool(run['replans']) for run in runs)} runs")
    if delays := [
        run["executed_makespan"] / run["planned_makespan"] - 1
        for run in successes
        if run["planned_makespan"]
    ]:
        lines.append(f"time over the plan: mean {fmean(delays):.1%}, most {max(delays):.1%}")
    return "\n".join(lines)


def _worst(report: Report) -> float:
    return max(report["object_errors"].values(), default=0.0)


def _replan(replan: Replan) -> Report:
    time, cause, plan = replan
    robots = [robot.name for robot in plan.scene.robots] if plan else []
    return {"time": time, "cause": cause, "makespan": plan and plan.makespan, "robots": robots}


def _tracking_errors(strays: Floats) -> dict[str, float]:
    lateral, heading = np.abs(strays).T
    return {
        "lateral_rms": float(np.sqrt(np.mean(lateral**2))),
        "lateral_max": float(lateral.max()),
        "heading_max": float(heading.max()),
    }


def _failure(run: Run, arrivals: dict[str, Arrival], tolerance: Tolerance) -> str | None:
    faults = []
    if run.contacts:
        first = run.contacts[0]
        faults.append(f"{first.bodies[0]} touches {first.bodies[1]} at {first.time:.1f} s")
    if run.unfinished:
        faults.append(run.unfinished)
    for name in sorted(arrivals, key=lambda name: -arrivals[name].distance):
        if fault := tolerance.fault(arrivals[name]):
            faults.append(f"{name} ends {fault}")
            break
    return "; ".join(faults) or None
