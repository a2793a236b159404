"""The one object between a plan and its robots."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from textwrap import shorten
from typing import Any, Literal, NamedTuple

import numpy as np

from planner_np.base.collector import collector_paused
from planner_np.base.errors import InputError, InputWarning
from planner_np.execution import changes
from planner_np.execution.control.commands import AnyCommand, standing
from planner_np.execution.control.controller import MAX_PERIOD
from planner_np.execution.control.course import Course
from planner_np.execution.dimensions import USUAL_NOISE
from planner_np.execution.floorplan import bodies_of, models_of
from planner_np.execution.guards import require_valid
from planner_np.execution.repair.request import OFF_DUTY
from planner_np.execution.supervision.executor import Executor, Hazards
from planner_np.execution.supervision.job import Job
from planner_np.execution.supervision.limits import Setting, team_limits
from planner_np.execution.supervision.lookout import Lookout
from planner_np.execution.supervision.monitor import Alarm
from planner_np.execution.supervision.perception import Noise, Perception
from planner_np.execution.supervision.recovery import Recovery
from planner_np.execution.supervision.stall_detection import silent
from planner_np.execution.supervision.surprises import COASTING, SETTLING, Surprises
from planner_np.execution.supervision.tracking import AVERAGING
from planner_np.execution.tolerances import ACCEPTED, Tolerance
from planner_np.model.frames import Floats
from planner_np.model.parts import ANYWHERE, Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.workers.pool import WorkerLost

State = Literal["waiting", "driving", "holding", "replanning", "done", "unconfirmed", "failed"]

REPLAN_LIMIT = 1.0  # seconds
SKEW = 0.12  # seconds by which a load's pose may be newer than its pusher's, to be compared
LOOKING_PERIOD = 0.1  # seconds between two looks ahead

# Seconds for which robots wait.
ROBOT_PATIENCE = 10.0  # for a robot's pose
OBJECT_PATIENCE = 30.0  # for an object's, which people and robots often hide
ANSWER_PATIENCE = 300.0  # for any car to move


class Change(NamedTuple):
    """An update, or a body that is seen although it is not in the job."""

    time: float
    words: str
    scene: Scene | None  # the job from then on, if that has changed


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
        state: `waiting`, `driving`, `holding` or `replanning`; in the end `done`, `failed`, or
            `unconfirmed` if some objects are not watched.
        reason: Why robots are held, or the team has stopped for good.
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
        self._lookout = Lookout(self._executor)
        self._surprises = Surprises(self._job, self._perception, self._executor)
        self._recovery = Recovery(self._job, self._executor, self._surprises, time_limit)
        self.state: State = "waiting"
        self.reason: str | None = None
        self.held: dict[str, str] = {}
        self.replans, self.lost = self._recovery.replans, self._recovery.roster.lost
        self.changes: list[Change] = []
        self._plan: Plan | None = plan
        self._method = plan.method
        self._commands = {name: standing(model) for name, model in models_of(plan.scene).items()}
        self._strangers: set[str] = set()
        self._awaited: dict[str, float] = {}  # seconds for which each pose has held anything up
        self._unanswered = 0.0  # and for which no car has moved as asked
        self._looked = 0.0
        self._stopped: float | None = None  # when the team came to the end of its course

    @property
    def done(self) -> bool:
        """Whether every object and robot has been seen at its goal, with the team at rest."""
        return self.state == "done"

    @property
    def over(self) -> bool:
        """Whether it has stopped for good: done, failed, or unable to see that it is done."""
        return self.state in ("done", "unconfirmed", "failed")

    @property
    def job(self) -> Scene:
        """The scene as it is now asked."""
        return self._job.scene

    @property
    def plan(self) -> Plan:
        """The plan in force, from where the bodies were at the last repair."""
        self._plan = self._plan or self._executor.course.to_plan(self._executor.scene, self._method)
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
        job, poses = self.job, self._job.starts | self._believed()
        faults, tracks = Tolerance.of(job).faults(job, poses), self._perception.tracks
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
        self._recovery.begin_anew()
        for name in known.keys() - names:
            self._recovery.roster.forget(name)
        self._surprises.add(Alarm(words), changes.closed_areas(old, job))
        for name in (name for name in self._job.starts if name not in known):
            self._surprises.add(Alarm(f"{name} is added", (name,)))
        self._commands = {n: standing(own) for n, own in models_of(job).items()} | self._commands
        if self.state in ("done", "unconfirmed"):
            self.state, self.reason = "driving", None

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
            measured = self._perception.update(poses, time, self._commands)
            now, period = self._perception.time, min(self._perception.elapsed, MAX_PERIOD)
            self._executor.noise = self._perception.noise
            if not self.over and self._perception.fault:
                self.state, self.reason = "failed", self._perception.fault
            try:
                driven = None if self.over else self._control(now, period)
            except WorkerLost as error:
                self.state, self.reason, driven = "failed", str(error), None
            if driven is None:
                self._executor.halt(self._perception.tracks, now)
            self._compare(measured)
        # A robot that has been taken out of the job is told to stand, if it was not already.
        self._commands = {
            name: (driven or {}).get(name, last.stopped())
            for name, last in self._commands.items()
            if name in self._job.starts or last.moves
        }
        return dict(self._commands)

    def _control(self, now: float, period: float) -> dict[str, AnyCommand] | None:
        """The commands, or `None` if the whole team must stand."""
        tracks, recovery, executor = self._perception.tracks, self._recovery, self._executor
        self._splice(period)
        unseen = [
            name for name, track in tracks.items() if not track.is_in_sight or track.is_suspect
        ]
        robots = [n for n in unseen if n in self._commands and not tracks[n].is_in_sight]
        if (
            lacking := unseen
            if self.state == "waiting"
            else [n for n in robots if n not in self.lost]
        ):
            self._wait_for(lacking, period)
            self.held = dict.fromkeys(executor.controllers, self.reason or "")
            return None
        self._notice()
        hidden = [name for name in unseen if name not in self._commands]
        limits, held = self._limits_now(now, hidden)
        self.state, self.reason = ("replanning" if recovery.cause else "driving"), recovery.cause
        causes = self._surprises.bodies
        self.held = {r: causes.get(name) or self._complaint(name) for r, name in held.items()}
        awaited = [name for name in held.values() if self._is_awaited(name, hidden)]
        if executor.done and not recovery.repairs.request:
            awaited += self._conclude(now)
        else:
            self._stopped = None
            self._hope_for_answer(now, period)
        self._wait_for(awaited, period)
        return None if self.over else executor.drive(tracks, now, period, limits, held)

    def _limits_now(self, now: float, hidden: list[str]) -> tuple[Floats, dict[str, str]]:
        """How far each robot may drive; and those that must stand, each with the body to blame."""
        executor, surprises = self._executor, self._surprises

        def look() -> tuple[Hazards, Floats, dict[str, str]]:
            limits, held = executor.limits(hazards := surprises.hazards(hidden))
            alarmed = (n for n in executor.controllers if n in bodies or n not in self._job.starts)
            return hazards, limits, held | {name: name for name in alarmed}

        bodies = surprises.bodies
        hazards, limits, held = look()
        if abs(now - self._looked) > LOOKING_PERIOD - 1e-6:
            self._looked = now
            if self._raise(self._lookout.alarms(np.minimum(limits, self._recovery.committed()))):
                bodies = surprises.bodies
                hazards, limits, held = look()
        self._recovery.ask(now, hazards, held)
        if self._splice(0.0):
            bodies = surprises.bodies
            hazards, limits, held = look()
        return np.minimum(limits, self._recovery.committed()), held

    def _splice(self, period: float) -> bool:
        if is_spliced := self._recovery.take(period, self._limits):
            self._plan, self._lookout = None, Lookout(self._executor)
        return is_spliced

    def _notice(self) -> None:
        """Raise an alarm for whatever is no longer as the course has it."""
        executor, recovery, surprises = self._executor, self._recovery, self._surprises
        if recovery.is_roster_settled and (
            cause := recovery.roster.review(executor, self._perception.time)
        ):
            stalled = [name for name, each in executor.detectors.items() if each.failures]
            surprises.add(executor.monitor.alarm(cause, *stalled))
        self._raise(executor.monitor.strayed(self._perception.noise))
        strangers = {name for name, each in self._perception.strangers.items() if each.is_in_sight}
        for name in sorted(strangers - self._strangers, key=str):
            words = f"{name} is seen, but is not in the job; it is planned around"
            warnings.warn(words, InputWarning, stacklevel=4)
            self.changes.append(Change(self._perception.time, words, None))
            surprises.add(Alarm(f"{name} is not in the job", (name,)))
        for name in sorted(filter(surprises.has_gone, self._strangers), key=str):
            self.changes.append(Change(self._perception.time, f"{name} is no longer seen", None))
            surprises.add(Alarm(f"{name} has gone"))
        self._strangers = (self._strangers | strangers) & self._perception.strangers.keys()

    def _raise(self, alarms: Iterable[Alarm]) -> bool:
        """Those that are about any body which has none yet."""
        count = len(self._surprises.open)
        for alarm in alarms:
            if alarm.bodies[0] not in self._surprises.bodies:
                self._surprises.add(alarm)
        return len(self._surprises.open) > count

    def _compare(self, names: list[str]) -> None:
        """A load is judged against its pusher, so not while that is only known from earlier."""
        tracks, monitor = self._perception.tracks, self._executor.monitor
        seen = {name: tracks[name].latest for name in names}
        seen |= {
            name: each.latest
            for name, each in self._perception.strangers.items()
            if each.is_in_sight
        }
        for item, robot in monitor.loads.items():
            if item in seen and robot in tracks:
                pusher = tracks[robot].gate
                if pusher.frozen or seen[item].time > pusher.latest.time + SKEW:
                    del seen[item]
        monitor.see(seen)

    def _believed(self) -> dict[str, Pose]:
        """Where the job's bodies are, as far as that is known."""
        monitor, unwatched = self._executor.monitor, self._perception.unwatched
        poses = {name: monitor.pose_of(name) for name in self.course.objects if name in unwatched}
        return poses | {name: track.latest.pose for name, track in self._perception.tracks.items()}

    def _is_awaited(self, name: str, hidden: list[str]) -> bool:
        """Whether it is the body's pose that is lacking, and not a repair."""
        return name in hidden or (
            name in self._surprises.bodies
            and not self._recovery.repairs.request
            and not self._surprises.is_settling(name)
        )

    def _complaint(self, name: str) -> str:
        if self._surprises.has_gone(name):
            return name  # a closed area goes by its cause
        track = self._surprises.track_of(name)
        return f"{name}'s pose {track.complaint() if track else 'has not arrived'}"

    def _wait_for(self, names: list[str], period: float) -> None:
        """Hold on for the poses of these bodies, and give up if that lasts."""
        self._awaited = {name: self._awaited.get(name, 0.0) + period for name in names}
        overdue = [
            name
            for name, waited in self._awaited.items()
            if waited > (ROBOT_PATIENCE if name in self._commands else OBJECT_PATIENCE)
        ]
        if names and not self.over:
            self.reason = self._complaint((overdue or names)[0])
            if overdue or self.state != "waiting":
                self.state = "failed" if overdue else "holding"

    def _hope_for_answer(self, time: float, period: float) -> None:
        """While no car answers, the team counts as holding, and each car is tried now and then."""
        unheard = silent(self._executor.detectors, time)
        self._unanswered = self._unanswered + period if unheard else 0.0
        if unheard and self.state == "driving":
            self.state = "failed" if self._unanswered > ANSWER_PATIENCE else "holding"
            least = min(self._limits[name].min_speed for name in unheard)
            self.reason = (
                f"no robot moves as asked (tried: {', '.join(unheard)}); are the motors enabled,"
                f" as by a joystick's deadman button, and do they turn at {least:g} m/s?"
            )

    def _conclude(self, now: float) -> list[str]:
        """At the end of a course: finish, repair or give up. Returns the poses that it lacks."""
        surprises, recovery = self._surprises, self._recovery
        concerned = surprises.bodies
        if any(self._job.starts.keys() >= {*each.alarm.bodies} for each in surprises.open):
            self._stopped = None
            return [n for n in concerned if n in self._job.starts and not surprises.is_settling(n)]
        self._stopped = now if self._stopped is None else self._stopped
        since = self._stopped + COASTING
        if now < since + AVERAGING:
            return []
        found = {name: surprises.resting_pose(name, since, self.lost) for name in self._job.starts}
        poses = {name: pose for name, pose in found.items() if pose}
        if lacking := [name for name in found if name not in poses]:
            return lacking if now > since + SETTLING else []
        faults, unwatched = (
            Tolerance.of(self.job, ACCEPTED).faults(self.job, poses),
            self._perception.unwatched,
        )
        if not faults:
            self.state = "unconfirmed" if unwatched else "done"
            self.reason = f"not seen: {', '.join(unwatched)}" if unwatched else None
        elif (
            recovery.failure is None
            and faults.keys() <= (given_up := recovery.roster.left_out).keys()
        ):
            recovery.failure = "; ".join(f"{name}: {given_up[name]}" for name in faults)
        elif recovery.failure is None:
            unfixed = [name for name in faults if name not in recovery.roster.left_out]
            surprises.add(Alarm(next(iter(faults.values())), tuple(unfixed)))
            self.state, self.reason = "replanning", recovery.cause
        elif OFF_DUTY in recovery.failure:
            self.state, self.reason = "holding", recovery.failure
        else:
            self.state, self.reason = (
                "failed",
                f"could not {self._undone(faults)} ({recovery.failure})",
            )
        return []

    def _undone(self, faults: Iterable[str]) -> str:
        items = ", ".join(name for name in faults if name not in self._commands)
        parts = [f"bring {name} to its goal" for name in faults if name in self._commands]
        return ", nor ".join([f"deliver {items}", *parts] if items else parts)


def _among(setting: Any, names: set[str]) -> Any:
    """Without the bodies that have left, if it goes by name."""
    return (
        {n: each for n, each in setting.items() if n in names}
        if isinstance(setting, Mapping)
        else setting
    )
