"""The one object between a plan and its robots."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from textwrap import shorten
from typing import Any

import numpy as np

from planner_np.base.collector import collector_paused, settle_collector
from planner_np.base.errors import InputError
from planner_np.execution import changes
from planner_np.execution.control.commands import AnyCommand, standing
from planner_np.execution.control.controller import MAX_PERIOD
from planner_np.execution.control.course import Course
from planner_np.execution.dimensions import USUAL_NOISE
from planner_np.execution.floorplan import bodies_of, models_of
from planner_np.execution.guards import require_valid
from planner_np.execution.supervision.executor import Executor, Hazards
from planner_np.execution.supervision.job import Job
from planner_np.execution.supervision.limits import Setting, team_limits
from planner_np.execution.supervision.monitor import Alarm
from planner_np.execution.supervision.perception import Noise, Perception
from planner_np.execution.supervision.recovery import Recovery
from planner_np.execution.supervision.stall_detection import silent
from planner_np.execution.supervision.status import State, Status
from planner_np.execution.supervision.surprises import Surprises
from planner_np.execution.supervision.verdict import Verdict
from planner_np.execution.supervision.watch import Change, Watch
from planner_np.execution.tolerances import Tolerance
from planner_np.model.frames import Floats
from planner_np.model.parts import ANYWHERE, Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.workers.pool import WorkerLost

REPLAN_LIMIT = 1.0  # seconds


class Supervisor:
    """Closes the loop: takes the poses of robots and objects, and returns each robot's command.

    When the room or the job no longer matches the plan, it holds the robots concerned and repairs
    the plan while the others drive on. It has no I/O of its own. Each limit is one number for the
    team, or a dict by the robots' names.

    Args:
        plan: A valid plan.
        objects: The names of the objects whose poses will come; by default all. The others are
            taken to move as planned.
        noise: The standard deviation of a measured x or y in metres, for all bodies or by name.
            Above zero, a pose that repeats exactly counts as missing. Give 0 for a source that
            repeats at rest; a hidden marker then goes unnoticed.
        max_age: The team stands while a robot's pose is older than this many seconds, latency
            included. An object's may be 0.25 s older.
        time_limit: Seconds for a repair, which runs in another process. With `None`, it takes a
            count of candidates and ends within its step, so that a run can be repeated exactly.
        min_speed: As for `Tracker`.
        max_speed: In m/s; by default a fifth above the plan's.
        max_steering: As for `Tracker`.
        max_steering_rate: As for `Tracker`.
        max_acceleration: As for `Tracker`.
        max_turn_rate: As for `Tracker`.

    Attributes:
        held: The robots that it keeps standing, each with the reason.
        replans: A list of (time, cause, plan). Each plan has the motion that was new.
        changes: A list of (time, words, scene), for each `update` and each body that is seen
            although it is not in the job. The latter have no scene.
        lost: The robots that were given up.

    Example:
        >>> supervisor = mp.Supervisor(plan)
        >>> poses = {body.name: (0.0, body.start) for body in scene.robots + scene.objects}
        >>> sorted(supervisor.step(poses, time=0.0))
        ['r1', 'r2']
    """

    def __init__(
        self,
        plan: Plan,
        *,
        objects: Iterable[str] | None = None,
        noise: Noise = USUAL_NOISE,
        max_age: float = 0.3,
        time_limit: float | None = REPLAN_LIMIT,
        min_speed: Setting = None,
        max_speed: Setting = None,
        max_steering: Setting = None,
        max_steering_rate: Setting = None,
        max_acceleration: Setting = None,
        max_turn_rate: Setting = None,
    ) -> None:
        require_valid(plan)
        self._settings: dict[str, Any] = {
            "min_speed": min_speed,
            "max_speed": max_speed,
            "max_steering": max_steering,
            "max_steering_rate": max_steering_rate,
            "max_acceleration": max_acceleration,
            "max_turn_rate": max_turn_rate,
        }
        self._limits, self._noise = team_limits(plan.scene, **self._settings), noise
        self._job, self._perception = (
            Job(plan.scene),
            Perception(plan.scene, objects, noise, max_age),
        )
        self._executor = Executor(self._job.scene, Course.of(plan), self._limits, max_age)
        self._surprises = Surprises(self._job, self._perception, self._executor)
        self.recovery = Recovery(self._job, self._executor, self._surprises, time_limit)
        self._watch, self._status = (
            Watch(self._perception, self._executor, self._surprises),
            Status(),
        )
        self._verdict = Verdict(self._job, self._surprises, self.recovery, self._status)
        self.held: dict[str, str] = {}
        self.replans, self.lost = self.recovery.replans, self.recovery.roster.lost
        self.changes = self._watch.changes
        self._plan, self._plans_course = plan, self.course
        self._commands = {name: standing(model) for name, model in models_of(plan.scene).items()}
        if time_limit is not None:
            settle_collector()

    @property
    def state(self) -> State:
        """`waiting`, `driving`, `holding` or `replanning`; in the end `done`, `failed`, or
        `unconfirmed` if some objects are not watched."""
        return self._status.state

    @property
    def reason(self) -> str | None:
        """Why robots are held, or the team has stopped for good."""
        return self._status.reason

    @property
    def done(self) -> bool:
        """Whether every object and robot has been seen at its goal, with the team at rest."""
        return self.state == "done"

    @property
    def over(self) -> bool:
        """Whether it has stopped for good: done, failed, or unable to see that it is done."""
        return self._status.is_over

    @property
    def job(self) -> Scene:
        """The scene as it is now asked."""
        return self._job.scene

    @property
    def plan(self) -> Plan:
        """The plan in force, from where the bodies were at the last repair."""
        if self._plans_course is not self.course:
            self._plans_course = self.course
            self._plan = self.course.to_plan(self._executor.scene, self._plan.method)
        return self._plan

    @property
    def course(self) -> Course:
        return self._executor.course

    @property
    def progress(self) -> dict[str, float]:
        """The metres that each robot of the present plan has been seen to cover."""
        return dict(zip(self.course.robots, self._executor.progress.tolist(), strict=True))

    @property
    def share(self) -> float:
        """Of all the driving since the start and until the end, the share that is done."""
        executor = self._executor
        whole = executor.driven + float(self.course.lengths.sum())
        return (executor.driven + float(executor.progress.sum())) / whole if whole else 1.0

    @property
    def pending(self) -> set[str]:
        """The objects that the present plan has yet to push."""
        return self._executor.monitor.pending

    @property
    def delivered(self) -> list[str]:
        """The objects that were last seen at their goals, other than clutter."""
        job, tracks = self.job, self._perception.tracks
        # One noisy pose may be outside the tolerance, while their mean is well inside.
        means = {n: mean for n, each in tracks.items() if (mean := each.resting_pose(-np.inf))}
        faults = Tolerance.of(job).faults(job, self._job.starts | self._believed() | means)
        seen = (item for item in job.objects if item.name in tracks and item.goal != ANYWHERE)
        return [item.name for item in seen if item.name not in faults]

    @property
    def doubted(self) -> list[str]:
        """The bodies whose last pose was not believed."""
        return [name for name, track in self._perception.tracks.items() if track.gate.doubts]

    def tally(self) -> str:
        """Words for what is `delivered`."""
        names, due = self.delivered, sum(item.goal != ANYWHERE for item in self.job.objects)
        listed = f" ({shorten(', '.join(names), 200, placeholder=' …')})" if names else ""
        return f"{len(names)} of {due} objects are delivered{listed}"

    def update(self, scene: Scene, **settings: Any) -> None:
        """Change the job while it runs. One that was done goes on again.

        Bodies are matched by name, and the starts of those that are known do not count. A new one
        begins where it is first seen, and one that is left out has left the floor.

        Args:
            scene: The job as it should now be. If it cannot be meant, `InputError` is raised, and
                the old job goes on.
            settings: `objects`, `noise` or any limit, if new bodies need their own.

        Example:
            >>> from dataclasses import replace
            >>> first, *others = scene.objects
            >>> supervisor = mp.Supervisor(plan)
            >>> cancelled = replace(first, goal="anywhere")
            >>> supervisor.update(replace(scene, objects=[cancelled, *others]))
            >>> supervisor.changes[-1].words
            'b1 may end anywhere'
        """
        if unknown := settings.keys() - {"objects", "noise", *self._settings}:
            raise InputError(f"update takes no {min(unknown)!r}")
        old, known = self.job, self._job.starts
        job = self._job.revision(scene, self._believed())
        names = set(bodies_of(job))
        watched = [item.name for item in job.objects if item.name not in self._perception.unwatched]
        kept = self._settings | {"noise": self._noise, "objects": watched}
        kept = {key: _among(value, names) for key, value in kept.items()} | settings
        objects, noise = kept.pop("objects"), kept.pop("noise")
        limits = team_limits(job, **kept)
        self._perception.watch(job, objects, noise)
        self._settings, self._noise, self._limits = kept, noise, self._limits | limits
        if not (words := changes.describe(old, job)):
            return
        self._job.take_up(job)
        self.changes.append(Change(max(self._perception.time, 0.0), words, job))
        self.recovery.begin_anew(may_help=not changes.only_adds_objects(old, job))
        for name in known.keys() - names:
            self.recovery.roster.forget(name)
        self._surprises.add(Alarm(words), changes.closed_areas(old, job))
        for name in (name for name in self._job.starts if name not in known):
            self._surprises.add(Alarm(f"{name} is added", (name,)))
        self._commands = {n: standing(own) for n, own in models_of(job).items()} | self._commands
        if self.state in ("done", "unconfirmed"):
            self._status.set("driving")

    def step(self, poses: Mapping[str, tuple[float, Any]], time: float) -> dict[str, AnyCommand]:
        """Each robot's next command. Call this at 20 Hz or more.

        Args:
            poses: `{name: (time taken, (x, y, yaw))}`. Leave out a body with nothing new, or repeat
                its last pose with its old time.
            time: Now, in seconds on the clock of those times.

        Returns:
            By name, a car's `(speed, steering)` or a differential drive's `(speed, turn_rate)`.
        """
        with collector_paused():
            pushers = self._executor.monitor.pushers
            measured = self._perception.update(poses, time, self._commands, pushers)
            now, period = self._perception.time, min(self._perception.elapsed, MAX_PERIOD)
            self._executor.noise = self._perception.noise
            if not self.over and self._perception.fault:
                self._status.set("failed", self._perception.fault)
            try:
                driven = None if self.over else self._control(now, period)
            except WorkerLost as error:
                self._status.set("failed", str(error))
                driven = None
            if driven is None:
                self._executor.halt(self._perception.tracks, now)
            self._watch.compare(measured)
        # A robot that has been taken out of the job is told to stand, if it was not already.
        self._commands = {
            name: (driven or {}).get(name, last.stopped())
            for name, last in self._commands.items()
            if name in self._job.starts or last.moves
        }
        return dict(self._commands)

    def _control(self, now: float, period: float) -> dict[str, AnyCommand] | None:
        """The commands, or `None` if the whole team must stand."""
        tracks, recovery, executor = self._perception.tracks, self.recovery, self._executor
        recovery.take(period, self._limits)
        unseen = [name for name, each in tracks.items() if not each.is_in_sight or each.is_suspect]
        robots = [n for n in unseen if n in self._commands and not tracks[n].is_in_sight]
        if (
            lacking := unseen
            if self.state == "waiting"
            else [n for n in robots if n not in self.lost]
        ):
            self._wait_for(lacking, period)
            self.held = dict.fromkeys(executor.controllers, self.reason or "")
            return None

        if recovery.is_roster_settled:
            self._watch.review(recovery.roster)
        self._watch.look_round()
        hidden = [name for name in unseen if name not in self._commands]
        hazards, limits, held = self._holds(hidden)
        if self._watch.look_ahead(limits):
            hazards, limits, held = self._holds(hidden)
        recovery.ask(now, hazards, held)
        if recovery.take(0.0, self._limits):
            hazards, limits, held = self._holds(hidden)

        self._status.set("replanning" if recovery.cause else "driving", recovery.cause)
        awaited = self._note_holds(held, hidden)
        if executor.done and not recovery.repairs.request:
            awaited += self._verdict.seek(now, self._perception.unwatched)
        else:
            self._verdict.put_off()
            unheard = silent(executor.detectors, now)
            self._status.wait_for_motion(
                {name: self._limits[name].min_speed for name in unheard}, period
            )
        self._wait_for(awaited, period)
        limits = np.minimum(limits, recovery.committed())
        return None if self.over else executor.drive(tracks, now, period, limits, held)

    def _holds(self, hidden: list[str]) -> tuple[Hazards, Floats, dict[str, str]]:
        """How far each robot may drive, and those that must stand, each with its hazard's name."""
        hazards, alarmed = self._surprises.hazards(hidden), self._surprises.bodies
        limits, held = self._executor.limits(hazards)
        for name in self._executor.controllers:
            if name in alarmed or name not in self._job.starts:
                held[name] = name
            elif leader := self._watch.giving_way.get(name):
                held[name] = f"it gives way to {leader}"
        return hazards, limits, held

    def _note_holds(self, held: Mapping[str, str], hidden: list[str]) -> list[str]:
        """Returns the bodies that hold a robot for lack of a pose, and not of a repair."""
        surprises, is_repairing = self._surprises, self.recovery.repairs.request is not None
        causes, awaited = surprises.bodies, []
        for name in held.values():
            if name not in causes:
                awaited += [name] * (name in hidden)
            elif not surprises.is_settling(name) and (name in hidden or not is_repairing):
                awaited.append(name)
        self.held = {
            robot: surprises.complaint(name) if name in awaited else causes.get(name, name)
            for robot, name in held.items()
            if robot in self._job.starts
        }
        return awaited

    def _wait_for(self, names: list[str], period: float) -> None:
        complaints = {name: self._surprises.complaint(name) for name in names}
        self._status.wait_for(complaints, self._commands, period)

    def _believed(self) -> dict[str, Pose]:
        """Where the job's bodies are, as far as that is known."""
        monitor, unwatched = self._executor.monitor, self._perception.unwatched
        poses = {name: monitor.pose_of(name) for name in self.course.objects if name in unwatched}
        return poses | {name: track.latest.pose for name, track in self._perception.tracks.items()}


def _among(setting: Any, names: set[str]) -> Any:
    """Without the bodies that have left, if it goes by name."""
    return (
        {n: each for n, each in setting.items() if n in names}
        if isinstance(setting, Mapping)
        else setting
    )
