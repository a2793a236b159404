"""Judge a simulated run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from statistics import fmean, median
from typing import Any

import numpy as np

from planner_np.execution.margins import too_narrow
from planner_np.execution.simulation.runner import Run
from planner_np.execution.supervision.recovery import Replan
from planner_np.execution.tolerances import Tolerance, robot_arrivals
from planner_np.model.frames import Floats
from planner_np.model.goals import Arrival

Report = dict[str, Any]

FORMAT = "multipush-report/1"


def report_on(run: Run) -> Report:
    """The run's figures, as they go into the report file."""
    plan, scene = run.plan, run.plan.scene
    tolerance = Tolerance.of(scene)
    items, team = ([body.name for body in each] for each in (scene.objects, scene.robots))
    arrivals = tolerance.arrivals(scene, dict(zip(items, run.objects[-1].tolist(), strict=True)))
    homes = robot_arrivals(scene, dict(zip(team, run.robots[-1].tolist(), strict=True)))
    misses = [miss for each in (arrivals, homes) if (miss := _worst_miss(each, tolerance))]
    failure = _failure(run, misses)
    says_done = run.conditions.supervise and not run.unfinished
    return {
        "format": FORMAT,
        "scene": scene.name,
        "success": failure is None,
        "failure": failure,
        "false_done": says_done and bool(misses),
        "drive_refuses": too_narrow(plan, run.conditions.noise),
        "planned_makespan": plan.makespan,
        "executed_makespan": float(run.times[-1]),
        "object_errors": {name: each.distance for name, each in arrivals.items()},
        "heading_errors": {name: each.turn or 0.0 for name, each in arrivals.items()},
        "robot_errors": {
            name: {"distance": each.distance, "heading": each.turn or 0.0}
            for name, each in homes.items()
        },
        "tracking_errors": {
            robot.name: _tracking_errors(run.strays[:, number])
            for number, robot in enumerate(scene.robots)
        },
        "unplanned_contacts": [asdict(contact) for contact in run.contacts],
        "unavoidable_contacts": [asdict(contact) for contact in run.unavoidable],
        "replans": list(map(_replan, run.replans, run.repair_seconds)),
        "stalls": [stall._asdict() for stall in run.stalls if stall.duration < math.inf],
        "breakdowns": [
            {"robot": robot, "time": time} for robot, time, lasts in run.stalls if lasts == math.inf
        ],
        "nudges": [nudge._asdict() for nudge in run.nudges],
        "glitches": [glitch._asdict() for glitch in run.glitches],
        "occlusions": [asdict(occlusion) for occlusion in run.occlusions],
        "pauses": [pause._asdict() for pause in run.pauses],
        "arrivals": [arrival._asdict() for arrival in run.arrivals],
        "conditions": asdict(run.conditions),
        "cpu_seconds": run.cpu_seconds,
        "slowest_tracker_step": float(run.steps.max(initial=0.0)),
        "step_at_99": float(np.percentile(run.steps, 99)) if len(run.steps) else 0.0,
    }


def refusal(scene: str, reason: str) -> Report:
    """What stands in a batch's report for a plan that was not run."""
    return {"format": FORMAT, "scene": scene, "success": False, "failure": reason}


def describe(report: Report) -> str:
    """One line for one run, and one for each of its replans and unavoidable contacts."""
    verdict = f"FAILED, {report['failure']}"
    if report["success"]:
        within = "".join(
            f" every {kind} within {100 * worst:.1f} cm of its goal,"
            for kind, worst in _worst_errors(report).items()
        )
        verdict = (
            f"ok in {report['executed_makespan']:.1f} s (planned {report['planned_makespan']:.1f}"
            f" s),{within} no unplanned contact"
        )
    replans = [
        f"  replanned at {each['time']:.1f} s: {each['cause']}"
        for each in report.get("replans", ())
        if each["makespan"] is not None
    ]
    hits = [
        "  {} touched {} at {:.1f} s, too soon after a shove to brake".format(
            *each["bodies"], each["time"]
        )
        for each in report.get("unavoidable_contacts", ())
    ]
    lines = [verdict, *replans, *hits]
    if fault := report.get("drive_refuses"):
        lines.append(f"  `drive` would refuse this plan: {fault}")
    return "\n".join(lines)


def summarise(reports: Sequence[Report]) -> str:
    """A few lines for a batch."""
    runs = [report for report in reports if "object_errors" in report]
    successes = [run for run in runs if run["success"]]
    lines = [f"{len(successes)} of {len(runs)} runs succeeded"]
    if len(runs) < len(reports):
        lines[0] += f"; plans refused: {len(reports) - len(runs)}"
    if runs:
        speed = sum(run["executed_makespan"] for run in runs) / sum(r["cpu_seconds"] for r in runs)
        step = 1000 * max(run["slowest_tracker_step"] for run in runs)
        touched = sum(bool(run["unplanned_contacts"]) for run in runs)
        lines.append(f"runs with an unplanned contact: {touched}")
        if hit := sum(bool(run["unavoidable_contacts"]) for run in runs):
            lines.append(f"runs with a contact that no braking could avoid: {hit}")
        for kind in ("object", "robot"):
            if worst := [100 * each[kind] for each in map(_worst_errors, runs) if kind in each]:
                figures = f"median {median(worst):.1f} cm, most {max(worst):.1f} cm"
                lines.append(f"worst {kind} error of a run: {figures}")
        lines.append(
            f"simulated at {speed:.0f} times real time; slowest tracker step {step:.1f} ms"
        )
    if any(run["conditions"]["supervise"] for run in runs):
        lines.append(f"runs falsely reported done: {sum(run['false_done'] for run in runs)}")
    if seconds := [each["seconds"] for run in runs for each in run["replans"]]:
        lines.append(
            f"replans: {len(seconds)}, in {sum(bool(run['replans']) for run in runs)} runs"
        )
        lines.append(
            f"time for a replan: median {median(seconds):.2f} s, most {max(seconds):.2f} s"
        )
    if delays := [
        run["executed_makespan"] / run["planned_makespan"] - 1
        for run in successes
        if run["planned_makespan"]
    ]:
        lines.append(f"time over the plan: mean {fmean(delays):.1%}, most {max(delays):.1%}")
    return "\n".join(lines)


def _worst_errors(report: Report) -> dict[str, float]:
    """Of the objects, and of the robots that have goals, if there are any."""
    robots = [each["distance"] for each in report["robot_errors"].values()]
    errors = {"object": report["object_errors"].values(), "robot": robots}
    return {kind: max(each) for kind, each in errors.items() if each}


def _replan(replan: Replan, seconds: float) -> Report:
    time, cause, plan = replan
    robots = [robot.name for robot in plan.scene.robots] if plan else []
    made = {"makespan": plan and plan.makespan, "robots": robots, "seconds": seconds}
    return {"time": time, "cause": cause, **made}


def _tracking_errors(strays: Floats) -> dict[str, float]:
    lateral, heading = np.abs(strays).T
    return {
        "lateral_rms": float(np.sqrt(np.mean(lateral**2))),
        "lateral_max": float(lateral.max()),
        "heading_max": float(heading.max()),
    }


def _worst_miss(arrivals: dict[str, Arrival], tolerance: Tolerance) -> str | None:
    for name in sorted(arrivals, key=lambda name: -arrivals[name].distance):
        if fault := tolerance.fault(arrivals[name]):
            return f"{name} ends {fault}"
    return None


def _failure(run: Run, misses: list[str]) -> str | None:
    faults = []
    if run.contacts:
        first = run.contacts[0]
        faults.append(f"{first.bodies[0]} touches {first.bodies[1]} at {first.time:.1f} s")
    if run.unfinished:
        faults.append(run.unfinished)
    return "; ".join([*faults, *misses]) or None
