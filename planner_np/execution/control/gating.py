"""Which of one body's measured poses to believe."""

from __future__ import annotations

import math
from typing import NamedTuple

from planner_np.execution.dimensions import half_track, load_radius, scale_of, team_scale
from planner_np.model.parts import MUSHR, Pose, RobotModel, SceneFields

MARKER_SPAN = 0.7  # wheelbases; the noise in yaw is that in position, over this distance
SIGMAS = 8  # two true measurements differ by less, but for once in millions
REACH_MARGIN = 1.5  # a car may go this much further than it was asked to
INSISTENCE = 0.5  # seconds for which poses must agree with each other before a jump is believed
TURN_SLACK = 0.25  # radians

# For a MuSHR, in metres.
SLACK = 0.05  # by which a pose may differ from the last, beyond noise and travel
NOTICEABLE = 0.01  # of travel, after which a pose that has not changed at all is frozen
FARTHEST_JUMP = 0.5  # of a robot; beyond that it is more likely another body's pose


class Measurement(NamedTuple):
    """A measured pose, and the time at which the body had it."""

    time: float
    pose: Pose


class Mobility(NamedTuple):
    """How a body can move."""

    scale: float
    radius: float  # metres of travel in which it may turn by a radian
    is_robot: bool

    @classmethod
    def of_robot(cls, model: RobotModel) -> Mobility:
        radius = half_track(model) if model.is_differential else model.transit_radius
        return cls(scale_of(model), radius, True)

    @classmethod
    def of_objects(cls, scene: SceneFields) -> Mobility:
        return cls(team_scale(scene), min(map(load_radius, scene.models)), False)


def yaw_noise(noise: float, scale: float) -> float:
    return noise / (MARKER_SPAN * MUSHR.wheelbase * scale)


class PoseGate:
    """Gates each measurement against where the body could be by now.

    `noise` is the standard deviation of a measured x or y. With none, a pose may repeat exactly;
    otherwise a robot's that does, after it was asked to move, is frozen and tells nothing new.
    """

    def __init__(self, start: Pose, mobility: Mobility, noise: float) -> None:
        scale, self._radius, is_robot = mobility
        self.latest = Measurement(-math.inf, start)  # the last that was believed
        self.doubts = 0  # implausible measurements since then
        self.frozen = False  # whether it repeats exactly, although the robot was asked to move
        self._slack = SLACK * scale + SIGMAS * noise
        self._turn_slack = TURN_SLACK + SIGMAS * yaw_noise(noise, scale)
        self._is_robot, self._is_noisy = is_robot, noise > 0
        self._farthest = self._slack + FARTHEST_JUMP * scale if is_robot else math.inf
        self._noticeable = NOTICEABLE * scale if is_robot else math.inf
        self._travel = 0.0
        self._heard = -math.inf
        self._rival: Measurement | None = None  # the first of the doubted ones that agree

    def allow(self, travel: float) -> None:
        """Note that the body may have been moved by so many metres more."""
        self._travel += travel

    def forgive(self) -> None:
        """Take a frozen pose for that of a car which has not moved."""
        self._travel = 0.0

    def see(self, seen: Measurement) -> bool:
        """Whether the measurement is new and believed."""
        if not (seen.time > self._heard and math.isfinite(sum(seen.pose))):
            return False
        self._heard = seen.time
        self.frozen = seen.pose == self.latest.pose and self._travel > self._noticeable
        if self.frozen and self._is_noisy:
            return False
        is_plausible = self._agree(self.latest.pose, seen.pose, REACH_MARGIN * self._travel)
        if not (is_plausible or self._insists(seen)):
            return False
        if seen.pose != self.latest.pose or not self._is_robot:
            self._travel = 0.0
        self.latest, self.doubts, self._rival = seen, 0, None
        return True

    def _agree(self, old: Pose, new: Pose, travel: float) -> bool:
        turn = abs(math.remainder(new[2] - old[2], math.tau))
        is_near = math.dist(old[:2], new[:2]) <= self._slack + travel
        return is_near and turn <= self._turn_slack + travel / self._radius

    def _insists(self, seen: Measurement) -> bool:
        self.doubts += 1
        if self._rival is None or not self._agree(self._rival.pose, seen.pose, 0.0):
            self._rival = seen
        is_possible = math.dist(self.latest.pose[:2], seen.pose[:2]) <= self._farthest
        return is_possible and seen.time - self._rival.time >= INSISTENCE
