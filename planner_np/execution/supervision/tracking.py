"""What is known of one body: where it was last truly seen, and whether that is recent enough."""

from __future__ import annotations

import cmath
import math
from collections import deque

from planner_np.execution.control.controller import MAX_PERIOD
from planner_np.execution.control.gating import SIGMAS, Measurement, Mobility, PoseGate
from planner_np.execution.dimensions import smoothing
from planner_np.model.parts import Pose

OBJECT_DELAY = 0.25  # seconds by which an object's pose may be older than a robot's
CONFIRMATION = 0.3  # seconds for which an object that is back is watched, to tell if it has moved
AVERAGING = 0.5  # seconds of poses, at a standstill, on which a decision rests
PASSED_OVER = 1  # implausible poses in a row that are taken for a false frame
KEPT = 64  # measurements, for averaging
RESTLESS = 0.01  # metres for a MuSHR, beyond noise, between a resting body and its mean

REPEATS = "repeats exactly: its markers are hidden, or its source needs noise 0"


class PoseTrack:
    """Sorts the messages about one body into measurements and all that only looks like one.

    Motion capture repeats the last pose of a body that it has lost, with fresh stamps. So with any
    `noise`, a pose counts only if it differs from the one just before it.
    """

    def __init__(
        self,
        start: Pose,
        mobility: Mobility,
        noise: float,
        max_age: float,
        may_repeat: bool = False,
    ) -> None:
        scale, _, is_robot = mobility
        self.gate, self.noise = PoseGate(start, mobility, noise), noise
        self.repeats = 0  # such repetitions in a row
        self.has_jumped = False  # to a place where it is not yet in sight
        self._is_noisy = noise > 0 and not may_repeat
        self._max_age = max_age + (0 if is_robot else OBJECT_DELAY)
        self._confirmation = 0.0 if is_robot else CONFIRMATION
        self._restless = RESTLESS * scale + SIGMAS * noise / 2
        self._time = -math.inf
        self._message = Measurement(math.nan, start)  # the last, believed or not
        self._arrived = self._heard = -math.inf  # when that came, and the last that was new
        # Plain tuples, which the garbage collector need not search.
        self._unbroken: deque[tuple[float, float, float, float]] = deque(maxlen=KEPT)
        self._unbroken_since = math.inf  # when the body was last found again
        self._confirmed_at = math.inf

    @property
    def latest(self) -> Measurement:
        """The last measurement that was believed."""
        return self.gate.latest

    @property
    def claimed(self) -> Pose:
        """The last pose that came, believed or not."""
        return self._message.pose

    @property
    def age(self) -> float:
        return self._time - self.latest.time

    @property
    def silence(self) -> float:
        """Seconds since a pose came that was no repetition."""
        return self._time - self._heard

    @property
    def is_suspect(self) -> bool:
        """At the first sign of a shove or of hidden markers; a slow camera may repeat once."""
        return self.gate.doubts > 0 or self.repeats > 1

    @property
    def is_in_sight(self) -> bool:
        return self._is_fresh and self.latest.time >= self._confirmed_at

    def update(self, message: Measurement | None, time: float, travel: float) -> bool:
        """Whether there is a new measurement. The body may have been driven `travel` further."""
        if not self._is_fresh:
            self._unbroken_since = math.inf
        self._time = time
        follows_another = not self._is_silent
        self.gate.allow(travel)
        if message is None or message.time == self._message.time:
            return False
        if not math.isfinite(message.time + sum(message.pose)):
            return False
        is_same = self._is_noisy and message.pose in (self._message.pose, self.latest.pose)
        is_same &= self._arrived > -math.inf
        self.repeats = self.repeats + 1 if is_same else 0
        self._message, self._arrived = message, time
        self._heard = self._heard if self.repeats else time
        if self.repeats or (self._is_noisy and not follows_another):
            return False
        # A stamp from the future would keep its pose fresh for too long.
        if message.time > time + MAX_PERIOD:
            return False
        if not self.gate.see(Measurement(min(message.time, time), message.pose)):
            self.has_jumped |= self.gate.doubts > PASSED_OVER
            return False
        if self._unbroken_since == math.inf:
            self._unbroken_since = self.latest.time
            is_back = bool(self._unbroken) or self.has_jumped
            self._confirmed_at = self.latest.time + self._confirmation * is_back
            self._unbroken.clear()
        self._unbroken.append((self.latest.time, *self.latest.pose))
        self.has_jumped &= not self.is_in_sight
        return True

    def resting_pose(self, since: float) -> Pose | None:
        """The mean pose, once the body has been seen at rest for long enough, up to this moment."""
        first = self.latest.time - AVERAGING * smoothing(self.noise)
        if first < max(since, self._unbroken_since) or self.repeats or self.gate.doubts:
            return None
        xs, ys, yaws = zip(*(each[1:] for each in self._unbroken if each[0] >= first), strict=True)
        heading = sum(cmath.rect(1, yaw) for yaw in yaws)
        mean = sum(xs) / len(xs), sum(ys) / len(ys), cmath.phase(heading)
        return mean if math.dist(mean[:2], self.latest.pose[:2]) <= self._restless else None

    def complaint(self) -> str:
        """Why the body is not in sight, or not at rest, to follow the words "its pose"."""
        delay = self._arrived - self._message.time
        if self._is_silent:
            return "has not arrived" if self._arrived == -math.inf else "has stopped arriving"
        if delay < -MAX_PERIOD:
            return f"is stamped {-delay:.1f} s in the future, so by another clock"
        if delay > self._max_age:
            return f"is {delay:.1f} s old when it arrives: delayed, or stamped by another clock"
        if self.repeats:
            return REPEATS
        if self.gate.doubts:
            return f"has jumped {math.dist(self._message.pose[:2], self.latest.pose[:2]):.2f} m"
        if self._is_fresh:
            return "has not settled"
        is_believed = self._message.pose == self.latest.pose
        return "has stopped arriving" if is_believed else "comes too late or too seldom"

    @property
    def _is_fresh(self) -> bool:
        return self.age <= self._max_age and self.gate.doubts <= PASSED_OVER

    @property
    def _is_silent(self) -> bool:
        return not self._time - self._arrived <= self._max_age
