"""Run a plan in MuJoCo, under the supervisor or with each robot under a tracker of its own."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from time import thread_time

import numpy as np

from planner_np.base.errors import InputError
from planner_np.execution.control.commands import AnyCommand
from planner_np.execution.control.course import Course, reference_paths
from planner_np.execution.control.passing_order import PassingOrder
from planner_np.execution.control.reference import ReferencePath, offset
from planner_np.execution.control.tracker import Tracker
from planner_np.execution.dimensions import wheelbase_of
from planner_np.execution.floorplan import moved_to, starts_of
from planner_np.execution.guards import Refused, require_valid
from planner_np.execution.simulation.arrivals import Arrival
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.contacts import Contact, ContactLog
from planner_np.execution.simulation.disturbances import Nudge
from planner_np.execution.simulation.glitches import Glitch
from planner_np.execution.simulation.lab import Lab
from planner_np.execution.simulation.occlusions import Occlusion
from planner_np.execution.simulation.pauses import Pause
from planner_np.execution.simulation.stalls import Stall
from planner_np.execution.supervision.recovery import Replan
from planner_np.execution.supervision.supervisor import REPLAN_LIMIT, Supervisor
from planner_np.model.frames import Floats
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene

CONTROL_STEPS = 5  # physics steps to a control step, which makes 20 Hz
MAX_MAKESPAN = 7200.0  # seconds; bounds the recording's memory
PATIENCE = 20.0  # seconds in which an overdue team must gain `HEADWAY`, or it is stuck
HEADWAY = 0.1  # wheelbases
STALE = 0.25  # seconds beyond the latency at which the supervisor takes a pose for stale
NOWHERE = (math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Run:
    """What really happened, at every control step."""

    plan: Plan
    conditions: Conditions
    times: Floats
    robots: Floats  # (times, robots, 3)
    objects: Floats  # (times, objects, 3)
    strays: Floats  # (times, robots, 2): metres beside the path, and radians from its heading
    contacts: list[Contact]  # the unplanned ones
    unavoidable: list[Contact]  # apart from those
    stalls: list[Stall]  # breakdowns among them
    nudges: list[Nudge]
    glitches: list[Glitch]
    occlusions: list[Occlusion]
    pauses: list[Pause]
    replans: list[Replan]
    unfinished: str | None  # why the team did not get to the end
    cpu_seconds: float
    steps: Floats  # CPU seconds of each, of a tracker or of the supervisor
    repair_seconds: list[float]  # wall time, for each of the replans
    arrivals: list[Arrival]
    held: list[dict[str, str]]  # by the supervisor, at each time

    @property
    def in_the_room(self) -> Floats:
        """The `objects`, with NaN before each has arrived."""
        poses, names = self.objects.copy(), [item.name for item in self.plan.scene.objects]
        for name, time in self.arrivals:
            poses[self.times <= time, names.index(name)] = math.nan
        return poses


class OpenLoop:
    """Trackers that see only their own poses, and nothing that sees the objects."""

    def __init__(self, plan: Plan, conditions: Conditions, lab: Lab) -> None:
        self.course, self._lab = Course.of(plan), lab
        self.replans: list[Replan] = []
        self.seconds: list[float] = []
        self.held: dict[str, str] = {}
        self.steps: list[float] = []
        self._order = None if conditions.clock else PassingOrder(plan)
        tracker = partial(Tracker, plan, latency=conditions.latency, min_speed=conditions.min_speed)
        self._trackers = {robot.name: tracker(robot.name) for robot in plan.scene.robots}
        self._headway = HEADWAY * min(map(wheelbase_of, plan.scene.models))
        self._pause = max(model.reversal_pause for model in plan.scene.models)
        self._deadline, self._milestone = (plan.makespan or 0.0) + PATIENCE, -math.inf

    @property
    def progress(self) -> dict[str, float]:
        return {name: tracker.progress for name, tracker in self._trackers.items()}

    @property
    def unfinished(self) -> str | None:
        stuck = [name for name, tracker in self._trackers.items() if not tracker.done]
        faults = filter(None, (tracker.fault for tracker in self._trackers.values()))
        return "; ".join([f"{' and '.join(stuck)} did not finish", *faults]) if stuck else None

    def step(self, time: float) -> dict[str, AnyCommand] | None:
        """The commands, or `None` once the run is over."""
        progress = self.progress
        if sum(progress.values()) > self._milestone:
            self._milestone = sum(progress.values()) + self._headway
            self._deadline = max(self._deadline, time + PATIENCE + self._pause)
        stalled = (each.time + each.duration for each in self._lab.stalls.begun)
        resumes = max((end for end in stalled if end < math.inf), default=0.0)
        if not self.unfinished or time > max(self._deadline, resumes + PATIENCE):
            return None
        poses, commands = self._lab.measure(objects=False), {}
        for name, tracker in self._trackers.items():
            limit = self._order.limit(name, progress) if self._order else math.inf
            asked = thread_time()
            commands[name] = tracker.step(poses.get(name, NOWHERE), time, limit)
            self.steps.append(thread_time() - asked)
        return commands


class ClosedLoop:
    """The supervisor, which learns nothing of the world but its measured poses.

    As in a lab, the world runs on during a repair, for as long as this machine takes. An object
    that arrives is added to the job at once.
    """

    def __init__(self, plan: Plan, conditions: Conditions, lab: Lab) -> None:
        self._lab, self._latency, self._job = lab, conditions.latency, plan.scene
        self._supervisor = Supervisor(
            _planned_without(plan, lab.arrivals.due, conditions) if lab.arrivals.due else plan,
            noise=conditions.noise,
            max_age=conditions.latency + STALE,
            time_limit=None if conditions.repeatable else REPLAN_LIMIT,
            min_speed=conditions.min_speed,
        )
        recovery = self._supervisor.recovery
        recovery.repairs.charge = REPLAN_LIMIT * conditions.repeatable
        self.replans, self.seconds = recovery.replans, recovery.seconds
        self.steps: list[float] = []
        self._arrived = 0

    @property
    def course(self) -> Course:
        return self._supervisor.course

    @property
    def held(self) -> dict[str, str]:
        return self._supervisor.held

    @property
    def progress(self) -> dict[str, float]:
        return self._supervisor.progress

    @property
    def unfinished(self) -> str | None:
        supervisor = self._supervisor
        if supervisor.done:
            return None
        return f"stopped: {supervisor.reason or 'too long'}; {supervisor.tally()}"

    def step(self, time: float) -> dict[str, AnyCommand] | None:
        supervisor, arrivals = self._supervisor, self._lab.arrivals
        if len(arrivals.begun) > self._arrived:
            self._arrived = len(arrivals.begun)
            supervisor.update(_without(self._job, arrivals.due))
        is_waiting = supervisor.done and any(
            due >= time - PATIENCE for due in arrivals.due.values()
        )
        if (supervisor.over and not is_waiting) or time > 2 * MAX_MAKESPAN:
            return None
        poses = self._lab.measure(objects=True)
        stamped = {name: (time - self._latency, pose) for name, pose in poses.items()}
        asked = thread_time()
        commands = supervisor.step(stamped, time)
        self.steps.append(thread_time() - asked)
        return commands


def _without(scene: Scene, names: Collection[str]) -> Scene:
    return moved_to(scene, {n: start for n, start in starts_of(scene).items() if n not in names})


def _planned_without(plan: Plan, names: Collection[str], conditions: Conditions) -> Plan:
    """In as much time as the whole plan was given."""
    from planner_np.problem.formulation import formulate
    from planner_np.search.methods import Anytime
    from planner_np.search.options import Options
    from planner_np.search.solve import solve

    limit = None if conditions.repeatable else max(plan.planning_seconds, REPLAN_LIMIT)
    method, scene = Anytime(Options(time_limit=limit)), _without(plan.scene, names)
    method.load_kernels()
    return solve(formulate(scene, method.formulation(scene)), method)


def simulate(plan: Plan, conditions: Conditions) -> Run:
    """Execute a plan until the team has finished, or cannot go on."""
    require_valid(plan)
    began = thread_time()
    if (plan.makespan or 0.0) > MAX_MAKESPAN:
        raise Refused(f"the plan is refused: it lasts over the limit of {MAX_MAKESPAN:.0f} s")
    if conditions.arrivals and not conditions.supervise:
        raise InputError("arrivals: only the supervisor can take them up; add --supervise")
    lab, log = Lab(plan, conditions), ContactLog(plan)
    team = (ClosedLoop if conditions.supervise else OpenLoop)(plan, conditions, lab)
    followed, paths = None, reference_paths(plan)
    names, distances = list(paths), [0.0] * len(paths)
    times, poses, strays, held = [], [], [], []

    while True:
        time = lab.world.time
        times.append(time)
        held.append(team.held)
        poses.append(lab.world.poses())
        if team.course is not followed:
            followed, paths = team.course, team.course.paths()
            log.follow(followed, distances)
        # A tracker's own progress is as late and as noisy as its poses, so it cannot be the judge.
        truth = dict(zip(names, poses[-1].tolist(), strict=False))
        distances, beside = _on_their_paths(paths, truth, team.progress)
        strays.append(beside)
        if (commands := team.step(time)) is None:
            break
        touching = lab.advance(commands, CONTROL_STEPS)
        log.record(touching, lab.world.poses(), distances, time, lab.disturbances.surprises)

    robots, objects = np.split(np.array(poses), [len(names)], axis=1)
    return Run(
        plan=plan,
        conditions=conditions,
        times=np.array(times),
        robots=robots,
        objects=objects,
        strays=np.array(strays),
        contacts=log.unplanned,
        unavoidable=log.unavoidable,
        stalls=lab.stalls.begun,
        nudges=lab.disturbances.begun,
        glitches=lab.glitches.begun,
        occlusions=lab.occlusions.begun,
        pauses=lab.pauses.begun,
        replans=team.replans,
        unfinished=team.unfinished,
        cpu_seconds=thread_time() - began,
        steps=np.array(team.steps),
        repair_seconds=team.seconds,
        arrivals=lab.arrivals.begun,
        held=held,
    )


def _on_their_paths(
    paths: Mapping[str, ReferencePath], poses: Mapping[str, Pose], progress: Mapping[str, float]
) -> tuple[list[float], list[tuple[float, float]]]:
    """How far along its path each robot is, and how far off."""
    distances, strays = [], []
    for name, pose in poses.items():
        path = paths[name]
        distances.append(distance := path.locate(pose, progress[name]))
        on_path = path.section_at(progress[name]).pose_at(distance) if path.length else path.start
        strays.append(offset(on_path, pose)[1:])
    return distances, strays
