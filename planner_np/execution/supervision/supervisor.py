"""The one object between a plan and its cars."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from time import perf_counter
from typing import Any, Literal, NamedTuple

from planner_np.base.errors import InputError, require_range
from planner_np.execution.control.controller import MAX_PERIOD, Command, Limits
from planner_np.execution.control.gating import Measurement, PoseGate
from planner_np.execution.floorplan import outlines_of, starts_of
from planner_np.execution.guards import require_valid
from planner_np.execution.replanning.measured import Measured
from planner_np.execution.replanning.replanner import plan_again
from planner_np.execution.supervision.executor import Executor
from planner_np.execution.tolerances import Tolerance
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.validation import brief
from planner_np.search.options import MAX_TIME_LIMIT, Options

State = Literal["waiting", "driving", "holding", "replanning", "done", "unconfirmed", "failed"]

STALLING_SPEED = 0.1  # m/s, below which a real MuSHR does not move
PATIENCE = 10.0  # seconds for which the team waits for a pose
COASTING = 0.2  # seconds from a zero command to a standstill
AVERAGING = 0.5  # seconds of poses, at a standstill, on which a decision rests
OBJECT_GRACE = 0.25  # seconds by which an object's pose may be older than a robot's
SKEW = 0.12  # seconds by which it may be newer, for the two to be compared
ATTEMPTS = 2  # at one replan, each from new poses
SECOND_LOOK = 2.0  # seconds between them, in which a false pose may pass
SECOND_TIME = 10  # time limits that the second may take: waiting is better than giving up
FRUITLESS = 10  # replans in a row with no more objects delivered, after which it gives up
CANDIDATES = 600  # for a replan without a time limit

# Shares of the tolerance by which a run is judged.
ACCEPTED = 0.8  # the rest is for the error of the measurement
LEFT_LYING = 0.7  # less again, so that a replan never leaves what the next look would refuse
TRUST = 0.5  # a replan must not explain away the very errors that called for it


class Replan(NamedTuple):
    """One time that the team stopped for a new plan."""

    time: float
    cause: str
    plan: Plan | None  # `None` if none was found


class Supervisor:
    """Takes time-stamped poses and returns each car's command. It has no clock and no I/O.

    `objects` names those whose poses will come; by default all. `noise` is the standard deviation
    of a measured x or y, and zero for a source that is exact. The team stands while any pose is
    more than `max_age` seconds old. `time_limit` is for each replan; with `None`, a count of
    candidates takes its place and a run can be repeated exactly. `min_speed` defaults to 0.1 m/s,
    and the other limits are the `Tracker`'s.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        objects: Iterable[str] | None = None,
        noise: float = 0.002,
        max_age: float = 0.3,
        time_limit: float | None = 1.0,
        min_speed: float | None = None,
        max_speed: float | None = None,
        max_steering: float | None = None,
        max_steering_rate: float = 2.0,
        max_acceleration: float = 1.0,
    ) -> None:
        require_valid(plan)
        job, model = plan.scene, plan.scene.robot_model
        require_range("noise", noise, 0, 1)
        require_range("max_age", max_age, 0.02, 2)
        Options(time_limit=time_limit)
        if min_speed is None:
            min_speed = min(STALLING_SPEED, model.push_speed, max_speed or math.inf)
        self._limits = Limits(
            max_steering, max_steering_rate, max_acceleration, min_speed, max_speed
        )
        self._job, self._noise, self._max_age, self._time_limit = job, noise, max_age, time_limit
        self._robots = [robot.name for robot in job.robots]
        items = list(outlines_of(job))[len(self._robots) :]
        watched = items if objects is None else list(objects)
        if unknown := [name for name in watched if name not in items]:
            raise InputError(f"objects: the plan has no object {brief(unknown[0])}")
        self._unwatched = [name for name in items if name not in watched]
        self._gates = {
            name: PoseGate(start, model, noise, name in self._robots)
            for name, start in starts_of(job).items()
            if name not in self._unwatched
        }
        self.state: State = "waiting"
        self.reason: str | None = None  # why the team stands, or has stopped for good
        self.replans: list[Replan] = []
        self.lost: list[str] = []  # robots that were given up
        self._lost_poses: dict[str, Pose] = {}  # where they stood at the last decision
        self._commands = dict.fromkeys(self._robots, Command(0.0, 0.0))
        self._time: float | None = None
        self._blind_since = math.inf
        self._attempts = self._fruitless = self._most_delivered = 0
        self._adopt(plan)

    @property
    def done(self) -> bool:
        """Whether every object has been seen at its goal, with the team at rest."""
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
        return [name for name, gate in self._gates.items() if gate.doubts]

    def step(self, poses: Mapping[str, tuple[float, Any]], time: float) -> dict[str, Command]:
        """Each car's command, from `{name: (time taken, (x, y, yaw))}`. Call it at 20 Hz or more.

        Leave out a body with nothing new, or repeat its last pose with its old time. A step that
        replans waits for the planner, and comes only after the cars were told to stand.
        """
        require_range("time", time, -1e18, 1e18)
        elapsed = 0.0 if self._time is None else max(time - self._time, 0.0)
        self._time = time
        news = self._look(poses, time, elapsed)
        seen = {name: self._gates[name].latest for name in self._robots}
        driven = {}
        if not self.over and self._sees_all(time) and self._may_drive(time):
            driven = self._executor.drive(seen, time, min(elapsed, MAX_PERIOD))
        else:
            self._executor.halt(seen, time)
        self._compare([name for name in news if name not in seen])
        self._commands = {
            name: driven.get(name, last._replace(speed=0.0))
            for name, last in self._commands.items()
        }
        return dict(self._commands)

    def _adopt(self, plan: Plan, then: str | None = None) -> None:
        """`then` is the cause of the replan that must follow this plan, if it is only a step."""
        self.plan, self._then = plan, then
        self._executor = Executor(plan, self._limits, self._noise, self._max_age)
        self._stopped: float | None = None  # when the team was told to stand for a decision
        self._cause: str | None = None

    def _look(
        self, poses: Mapping[str, tuple[float, Any]], time: float, elapsed: float
    ) -> list[str]:
        """The bodies with a new pose that is believed."""
        fastest, news = max(abs(command.speed) for command in self._commands.values()), []
        for name, gate in self._gates.items():
            is_robot = name in self._commands
            gate.allow(elapsed * (abs(self._commands[name].speed) if is_robot else fastest))
            if name in poses and gate.see(_measurement(name, poses[name], time)):
                news.append(name)
        return news

    def _compare(self, items: list[str]) -> None:
        """A load is judged against its pusher, so not while that is only known from earlier."""
        monitor = self._executor.monitor
        pushers = {item: self._gates[robot] for item, robot in monitor.loads.items()}
        for item in items:
            seen, pusher = self._gates[item].latest, pushers.get(item)
            if not pusher or (seen.time <= pusher.latest.time + SKEW and not pusher.frozen):
                monitor.see(item, seen)

    def _sees_all(self, time: float) -> bool:
        """Holds the team while a pose is stale, and gives up if that lasts."""
        for name, gate in self._gates.items():
            oldest = time - self._max_age - (0 if name in self._commands else OBJECT_GRACE)
            # One false frame is passed over. Two may be an object shoved into somebody's way.
            if name not in self.lost and (gate.latest.time < oldest or gate.doubts > 1):
                self.reason = f"{name}'s pose {gate.complaint()}"
                self._blind_since = min(self._blind_since, time)
                if time - self._blind_since > PATIENCE:
                    self.state = "failed"
                elif self.state != "waiting":
                    self.state = "holding"
                return False
        self._blind_since = math.inf
        return True

    def _may_drive(self, time: float) -> bool:
        if self._stopped is None:
            self._cause = self._executor.alarm(time) or self._moved_while_lost()
            if not (self._cause or self._executor.done):
                self.state, self.reason = "driving", None
                return True
            self._stopped = time
        self.state, self.reason = ("replanning", self._cause) if self._cause else ("driving", None)
        if poses := self._at_rest(self._stopped + COASTING):
            self._decide(poses, time)
        return False

    def _moved_while_lost(self) -> str | None:
        for name in self.lost:
            if self._gates[name].has_left(self._lost_poses[name]):
                return f"{name} has been moved"
        return None

    def _at_rest(self, since: float) -> dict[str, Pose] | None:
        """Every body's mean pose from that time on, once there is enough to average."""
        poses = {name: self._executor.monitor.pose_of(name) for name in self._unwatched}
        for name, gate in self._gates.items():
            if name not in self.lost and gate.latest.time < since + AVERAGING:
                return None
            poses[name] = gate.mean(max(since, gate.latest.time - AVERAGING)) or gate.latest.pose
        return poses

    def _decide(self, poses: dict[str, Pose], time: float) -> None:
        """With the team at rest: finish, replan or give up."""
        job, accepted = self._job, Tolerance.of(self._job.robot_model, ACCEPTED)
        self.lost += [name for name in self._executor.dead if name not in self.lost]
        self._lost_poses = {name: poses[name] for name in self.lost}
        faults = accepted.faults(job, [poses[item.name] for item in job.objects])
        if not faults:
            self.state, self.reason = "done", None
            if self._unwatched:
                self.state, self.reason = "unconfirmed", f"not seen: {', '.join(self._unwatched)}"
            return
        cause = self._cause = self._cause or self._then or faults[0]
        self.state, self.reason = "replanning", cause
        if (delivered := len(job.objects) - len(faults)) > self._most_delivered:
            self._most_delivered, self._fruitless = delivered, 0
        if self._fruitless >= FRUITLESS:
            self._give_up(time, f"{cause}, and {FRUITLESS} replans have delivered nothing")
        elif failure := self._replan(poses, time, cause):
            self._attempts, self._stopped = self._attempts + 1, time + SECOND_LOOK
            if self._attempts == ATTEMPTS:
                self._give_up(time, f"{cause}, and no new plan was found: {failure}")

    def _replan(self, poses: dict[str, Pose], time: float, cause: str) -> str | None:
        """Adopt a new plan, or say why there is none."""
        from planner_np.execution.replanning.rescue import plan_rescue
        from planner_np.search.solver import warm_up

        warm_up()
        job, started, then = self._job, perf_counter(), None
        options = Options(seed=self._attempts, candidates=CANDIDATES)
        if self._time_limit:
            limit = min(self._time_limit * SECOND_TIME**self._attempts, MAX_TIME_LIMIT)
            options = Options(seed=self._attempts, time_limit=limit)
        state = Measured(job, self.plan, poses, Tolerance.of(job.robot_model, LEFT_LYING), TRUST)
        try:
            if rescue := plan_rescue(state, self.plan, self.lost, options):
                plan, then = rescue
            else:
                plan = plan_again(state, self.plan, self.lost, options, started)
        except InputError as error:
            return " ".join(str(error).splitlines())
        if not plan.solved:
            return plan.reason
        self.replans.append(Replan(time, cause, plan))
        self._attempts, self._fruitless = 0, self._fruitless + 1
        self._adopt(plan, then)
        return None

    def _give_up(self, time: float, reason: str) -> None:
        self.replans.append(Replan(time, self._cause or reason, None))
        self.state, self.reason = "failed", reason


def _measurement(name: str, given: Any, time: float) -> Measurement:
    """A stamp from the future would keep a pose fresh for ever, so it counts as no pose."""
    try:
        taken, (x, y, yaw) = given
        taken, pose = float(taken), (float(x), float(y), float(yaw))
    except (TypeError, ValueError):
        raise InputError(f"poses: {name} needs (time, (x, y, yaw)), not {brief(given)}") from None
    return Measurement(taken if taken <= time + MAX_PERIOD else math.nan, pose)
