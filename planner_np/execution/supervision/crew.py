"""A team driving one plan."""

from __future__ import annotations

from collections.abc import Mapping

from planner_np.execution.course import courses_of
from planner_np.execution.follower import CATCH_UP, Command, Follower, Limits
from planner_np.execution.order import PassingOrder
from planner_np.execution.supervision.lookout import Lookout
from planner_np.execution.supervision.response import OBEDIENCE, Response
from planner_np.execution.tolerances import scale_of
from planner_np.execution.watch import Sighting
from planner_np.model.plan import Plan

OWED = 0.01  # metres of travel that a MuSHR may owe, beyond its poses' age and noise
LOOKING_PERIOD = 0.1  # seconds between two looks ahead


class Crew:
    """A follower for each robot, in the passing order and under a lookout."""

    def __init__(self, plan: Plan, limits: Limits, noise: float, max_age: float) -> None:
        model = plan.scene.robot_model
        self._order = PassingOrder(plan)
        self.followers = {
            name: Follower(course, model, limits) for name, course in courses_of(plan).items()
        }
        self.lookout = Lookout(plan, self.followers, noise)
        fastest = max(CATCH_UP * model.transit_speed, limits.min_speed)
        allowance = OWED * scale_of(model) + 2 * noise + OBEDIENCE * fastest * max_age
        self._responses = {name: Response(allowance) for name in self.followers}
        self._began: float | None = None
        self._looked = 0.0

    @property
    def progress(self) -> dict[str, float]:
        return {name: follower.progress for name, follower in self.followers.items()}

    @property
    def done(self) -> bool:
        return all(follower.done for follower in self.followers.values())

    @property
    def dead(self) -> list[str]:
        return [name for name, response in self._responses.items() if response.is_dead]

    def drive(
        self, seen: Mapping[str, Sighting], time: float, elapsed: float
    ) -> dict[str, Command]:
        """The plan's clock starts at the first call."""
        self._began = time if self._began is None else self._began
        progress, commands = self.progress, {}
        for name, follower in self.followers.items():
            asked = abs(follower.command.speed) * elapsed
            sighting = Sighting(seen[name].time - self._began, seen[name].pose)
            if self._responses[name].heeds(asked, follower.progress, time):
                limit, aside = self._order.limit(name, progress), self.lookout.aside(name)
                commands[name] = follower.step(sighting, time - self._began, limit, aside)
            else:
                commands[name] = follower.halt(sighting, time - self._began)
        self.lookout.follow()
        return commands

    def halt(self, seen: Mapping[str, Sighting], time: float) -> None:
        if self._began is not None:
            for name, follower in self.followers.items():
                sighting = Sighting(seen[name].time - self._began, seen[name].pose)
                follower.halt(sighting, time - self._began)
            self.lookout.follow()

    def alarm(self, time: float) -> str | None:
        """Why the plan cannot go on, if it cannot."""
        if dead := self.dead:
            return f"{' and '.join(dead)} {'does' if len(dead) == 1 else 'do'} not move"
        if cause := self.lookout.strayed():
            return cause
        if abs(time - self._looked) < LOOKING_PERIOD - 1e-6:
            return None
        self._looked, progress = time, self.progress
        return self.lookout.closing_in(
            {name: self._order.limit(name, progress) for name in progress}
        )
