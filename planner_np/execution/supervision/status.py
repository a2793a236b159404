"""What the supervisor says of itself, and how long it waits before it gives up."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Literal

State = Literal["waiting", "driving", "holding", "replanning", "done", "unconfirmed", "failed"]

# Seconds for which robots wait.
ROBOT_PATIENCE = 10.0  # for a robot's pose
OBJECT_PATIENCE = 30.0  # for an object's, which people and robots often hide
ANSWER_PATIENCE = 300.0  # for any car to move


class Status:
    def __init__(self) -> None:
        self.state: State = "waiting"
        self.reason: str | None = None
        self._awaited: dict[str, float] = {}  # seconds for which each pose has held anything up
        self._unanswered = 0.0  # and for which no car has moved as asked

    @property
    def is_over(self) -> bool:
        return self.state in ("done", "unconfirmed", "failed")

    def set(self, state: State, reason: str | None = None) -> None:
        self.state, self.reason = state, reason

    def wait_for(
        self, complaints: Mapping[str, str], robots: Container[str], period: float
    ) -> None:
        """Hold on for the poses of these bodies, and give up if that lasts."""
        self._awaited = {name: self._awaited.get(name, 0.0) + period for name in complaints}
        if self.is_over or not complaints:
            return
        for name, waited in self._awaited.items():
            if waited > (ROBOT_PATIENCE if name in robots else OBJECT_PATIENCE):
                self.set("failed", complaints[name])
                return
        self.set(
            "waiting" if self.state == "waiting" else "holding", next(iter(complaints.values()))
        )

    def wait_for_motion(self, least_speeds: Mapping[str, float], period: float) -> None:
        """While those cars do not answer, the team holds. Each is tried now and then."""
        self._unanswered = self._unanswered + period if least_speeds else 0.0
        if least_speeds and self.state == "driving":
            self.set(
                "failed" if self._unanswered > ANSWER_PATIENCE else "holding",
                f"no robot moves as asked (tried: {', '.join(least_speeds)}); are the motors"
                " enabled, as by a joystick's deadman button, and do they turn at"
                f" {min(least_speeds.values()):g} m/s?",
            )
