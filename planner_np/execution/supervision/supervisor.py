"""The one object between a plan and its robots."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from planner_np.execution.control.commands import AnyCommand, standing
from planner_np.execution.control.controller import MAX_PERIOD
from planner_np.execution.dimensions import USUAL_NOISE
from planner_np.execution.floorplan import footprint, models_of, outlines_of
from planner_np.execution.guards import require_valid
from planner_np.execution.supervision.executor import Executor
from planner_np.execution.supervision.limits import Setting, team_limits
from planner_np.execution.supervision.monitor import Alarm
from planner_np.execution.supervision.perception import Perception
from planner_np.execution.supervision.recovery import Recovery
from planner_np.execution.supervision.roster import Roster
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan

State = Literal["waiting", "driving", "holding", "replanning", "done", "unconfirmed", "failed"]

REPLAN_LIMIT = 1.0  # seconds
COASTING = 0.2  # seconds from a zero command to a standstill
SKEW = 0.12  # seconds by which a load's pose may be newer than its pusher's, to be compared
RESUMING = 0.6  # seconds after a replan in which to find the bodies again, as part of it
SECOND_LOOK = 2.0  # seconds between two attempts at a replan, in which a false pose may pass

# Seconds for which the team waits.
ROBOT_PATIENCE = 10.0  # for a robot's pose
OBJECT_PATIENCE = 30.0  # for an object's, which people and robots often hide
ANSWER_PATIENCE = 300.0  # for any car to move


class Replan(NamedTuple):
    """One time that the team stopped for a new plan."""

    time: float
    cause: str
    plan: Plan | None  # `None` if none was found


class Supervisor:
    """Closes the loop: takes the poses of robots and objects, and returns each robot's command.

    It stops the team and replans when the room no longer matches the plan. It has no clock and no
    I/O of its own. Each limit is one number for the team, or a dict by the robots' names.

    Args:
        plan: A valid plan.
        objects: The names of the objects whose poses will come; by default all. The others are
            taken to move as planned.
        noise: The standard deviation of a measured x or y in metres, for all bodies or by name.
            Above zero, a pose that repeats exactly counts as missing. Give 0 for a source that
            repeats at rest; a hidden marker then goes unnoticed.
        max_age: The team stands while a robot's pose is older than this many seconds, latency
            included. An object's may be 0.25 s older.
        time_limit: Seconds for a replan. With `None`, a count of candidates takes its place, and a
            run can be repeated exactly.
        min_speed: As for `Tracker`.
        max_speed: In m/s; by default a fifth above the plan's.
        max_steering: As for `Tracker`.
        max_steering_rate: As for `Tracker`.
        max_acceleration: As for `Tracker`.
        max_turn_rate: As for `Tracker`.

    Attributes:
        state: `waiting`, `driving`, `holding` or `replanning`; in the end `done`, `failed`, or
            `unconfirmed` if some objects are not watched.
        reason: Why the team stands, or has stopped for good.
        plan: The plan in force.
        replans: A list of (time, cause, plan).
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
        noise: float | Mapping[str, float] = USUAL_NOISE,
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
        job = plan.scene
        self._limits = team_limits(
            job,
            min_speed=min_speed,
            max_speed=max_speed,
            max_steering=max_steering,
            max_steering_rate=max_steering_rate,
            max_acceleration=max_acceleration,
            max_turn_rate=max_turn_rate,
        )
        self._perception, self._max_age = Perception(job, objects, noise, max_age), max_age
        self._tracks, self._outlines = self._perception.tracks, outlines_of(job)
        self._roster = Roster()
        self._recovery = Recovery(job, self._roster, time_limit)
        self.state: State = "waiting"
        self.reason: str | None = None
        self.replans: list[Replan] = []
        self.lost = self._roster.lost
        self._commands = {name: standing(model) for name, model in models_of(job).items()}
        self._awaited: dict[str, float] = {}  # seconds for which each pose has held the team
        self._unanswered = 0.0  # and for which no car has moved as asked
        self._obstacles: dict[str, Pose] = {}  # the bodies that the plan takes for such
        self._adopt(plan)

    @property
    def done(self) -> bool:
        """Whether every object and robot has been seen at its goal, with the team at rest."""
        return self.state == "done"

    @property
    def over(self) -> bool:
        """Whether it has stopped for good: done, failed, or unable to see that it is done."""
        return self.state in ("done", "unconfirmed", "failed")

    @property
    def progress(self) -> dict[str, float]:
        """The metres that each robot of the present plan has been seen to cover."""
        return self._executor.progress

    @property
    def pending(self) -> set[str]:
        """The objects that the present plan has yet to push."""
        return self._executor.monitor.pending

    @property
    def doubted(self) -> list[str]:
        """The bodies whose last pose was not believed."""
        return [name for name, track in self._tracks.items() if track.gate.doubts]

    def step(self, poses: Mapping[str, tuple[float, Any]], time: float) -> dict[str, AnyCommand]:
        """Each robot's next command. Call this at 20 Hz or more.

        A step that replans waits for the planner. The robots were told to stand before it.

        Args:
            poses: `{name: (time taken, (x, y, yaw))}`. Leave out a body with nothing new, or repeat
                its last pose with its old time.
            time: Now, in seconds on the clock of those times.

        Returns:
            By name, a car's `(speed, steering)` or a differential drive's `(speed, turn_rate)`.
        """
        measured = self._perception.update(poses, time, self._commands)
        now, period = self._perception.time, min(self._perception.elapsed, MAX_PERIOD)
        driven = {}
        if not self.over and self._perception.fault:
            self.state, self.reason = "failed", self._perception.fault
        if not self.over and self._sees_enough(period) and self._may_drive(now, period):
            driven = self._executor.drive(self._tracks, now, period)
        else:
            self._executor.halt(self._tracks, now)
        self._compare([name for name in measured if name not in self._commands])
        self._commands = {
            name: driven.get(name, last.stopped()) for name, last in self._commands.items()
        }
        return dict(self._commands)

    def _adopt(self, plan: Plan, then: str | None = None) -> None:
        """`then` is the cause of the replan that must follow this plan, if it is only a step."""
        self.plan, self._then = plan, then
        self._executor = Executor(plan, self._limits, self._perception.noise, self._max_age)
        self._stopped: float | None = None  # when the team was told to stand for a decision
        self._alarm: Alarm | None = None

    def _compare(self, items: list[str]) -> None:
        """A load is judged against its pusher, so not while that is only known from earlier."""
        monitor = self._executor.monitor
        pushers = {item: self._tracks[robot].gate for item, robot in monitor.loads.items()}
        for item in items:
            seen, pusher = self._tracks[item].latest, pushers.get(item)
            if not pusher or (seen.time <= pusher.latest.time + SKEW and not pusher.frozen):
                monitor.see(item, seen)

    def _sees_enough(self, period: float) -> bool:
        """Holds the team while it lacks a pose that it needs, and gives up if that lasts."""
        lacking = [name for name in self._tracks if self._lacks(name)]
        is_resuming = self.state == "replanning" and self._stopped is None
        if lacking or self._stopped is None:
            self._await(lacking, period)
        if lacking and not (is_resuming and max(self._awaited.values()) < RESUMING):
            self._hold()
        return not lacking

    def _lacks(self, name: str) -> bool:
        track = self._tracks[name]
        if name in self._commands:
            return not (track.is_in_sight or name in self.lost)
        if track.is_in_sight and not track.is_suspect:
            return False
        if self.state == "waiting" or track.has_jumped:
            return True
        if self._stopped is not None:
            return not self._is_written_off(name)
        place = footprint(self._outlines[name], track.latest.pose)
        return self._executor.monitor.is_near_work(place)

    def _is_written_off(self, name: str) -> bool:
        """Whether a replan makes do with a body's last pose. The job's last look never does."""
        is_gone = self._tracks[name].age > OBJECT_PATIENCE and name not in self._commands
        return name in self.lost or (is_gone and self._alarm is not None)

    def _await(self, names: list[str], period: float) -> None:
        self._awaited = {name: self._awaited.get(name, 0.0) + period for name in names}

    def _overdue(self) -> list[str]:
        return [
            name
            for name, waited in self._awaited.items()
            if waited > (ROBOT_PATIENCE if name in self._commands else OBJECT_PATIENCE)
        ]

    def _hold(self) -> None:
        overdue = self._overdue()
        name, *_ = overdue or self._awaited
        self.reason = f"{name}'s pose {self._tracks[name].complaint()}"
        if overdue or self.state != "waiting":
            self.state = "failed" if overdue else "holding"

    def _may_drive(self, time: float, period: float) -> bool:
        if self._stopped is None:
            self._alarm = self._sound_alarm(time)
            if not (self._alarm or self._executor.done):
                return self._hopes_for_answer(time, period)
            self._stopped = time
        poses = self._resting_poses(self._stopped + COASTING)
        self._await([name for name in self._outlines if name not in poses], period)
        self.state = "replanning" if self._alarm else "driving"
        self.reason = self._alarm and self._alarm.cause
        if not self._awaited:
            self._decide(poses, time)
        elif self._overdue():
            self._hold()
        return False

    def _sound_alarm(self, time: float) -> Alarm | None:
        if cause := self._roster.review(self._executor, time):
            return Alarm(cause)
        for name, pose in self._obstacles.items():
            if name in self._tracks and self._tracks[name].gate.has_left(pose):
                self._roster.abandoned.pop(name, None)
                return Alarm(f"{name} has been moved")
        if self._then and self._executor.done:
            return Alarm(self._then)
        return self._executor.alarm(time)

    def _hopes_for_answer(self, time: float, period: float) -> bool:
        """While no car answers, the team counts as holding, and each car is tried now and then."""
        silent = self._executor.silent(time)
        self._unanswered = self._unanswered + period if silent else 0.0
        self.state, self.reason = "driving", None
        if silent:
            self.state = "failed" if self._unanswered > ANSWER_PATIENCE else "holding"
            least = min(self._limits[name].min_speed for name in silent)
            self.reason = (
                f"no robot moves as asked (tried: {', '.join(silent)}); are the motors enabled,"
                f" as by a joystick's deadman button, and do they turn at {least:g} m/s?"
            )
        return not self.over

    def _resting_poses(self, since: float) -> dict[str, Pose]:
        """Of the bodies that have been seen at rest for long enough, or that need not be."""
        poses = {}
        for name in self._outlines:
            if (track := self._tracks.get(name)) is None:
                poses[name] = self._obstacles.get(name) or self._executor.monitor.pose_of(name)
            elif pose := track.resting_pose(since):
                poses[name] = pose
            elif self._is_written_off(name):
                poses[name] = track.latest.pose
        return poses

    def _decide(self, poses: dict[str, Pose], time: float) -> None:
        """With the team at rest: finish, replan or give up."""
        faults, unwatched = self._recovery.faults(poses), self._perception.unwatched
        if faults:
            first = next(iter(faults))
            self._replan(poses, time, self._alarm or Alarm(faults[first], first))
        elif self._alarm:  # needless now, and some poses may have been written off for it
            self._alarm = None
        elif unwatched:
            self.state, self.reason = "unconfirmed", f"not seen: {', '.join(unwatched)}"
        else:
            self.state, self.reason = "done", None

    def _replan(self, poses: dict[str, Pose], time: float, alarm: Alarm) -> None:
        self._alarm, self.state, self.reason = alarm, "replanning", alarm.cause
        plan, then, failure = self._recovery.attempt(self.plan, poses, alarm.body)
        if plan:
            self.replans.append(Replan(time, alarm.cause, plan))
            planned = outlines_of(plan.scene)
            self._obstacles = {name: pose for name, pose in poses.items() if name not in planned}
            self._adopt(plan, then)
        elif not failure:
            self._stopped = time + SECOND_LOOK
        elif self._roster.suspects:  # the others have nothing to do, so go on waiting
            self._roster.suspects, self._stopped = [], None
        else:
            self.replans.append(Replan(time, alarm.cause, None))
            self.state, self.reason = "failed", f"could not {self._undone(poses)} ({failure})"

    def _undone(self, poses: dict[str, Pose]) -> str:
        faults = self._recovery.faults(poses)
        items = ", ".join(name for name in faults if name not in self._commands)
        parts = [f"bring {name} to its goal" for name in faults if name in self._commands]
        return ", nor ".join([f"deliver {items}", *parts] if items else parts)
