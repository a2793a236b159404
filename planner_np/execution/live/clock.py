"""When a pose was sent, by this machine's clock, whatever the sender's clock says."""

from __future__ import annotations

import math
import time
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from planner_np.model.parts import Pose

DRIFT = 500e-6  # seconds a second by which two clocks may part; the most that NTP corrects
JITTER = 0.1  # seconds by which arrivals may vary on a sound network
PROBATION = 0.5  # seconds for which stamps must stay back, before the clock is taken to be set
RECENT, KEPT = 5, 400  # messages: that tell the present lag, and that are known if they come again


class Message(NamedTuple):
    stamp: float
    arrived: float
    pose: Pose

    @property
    def delay(self) -> float:
        """The time on its way, plus the offset between the clocks."""
        return self.arrived - self.stamp


@dataclass
class ClockJump:
    """Stamps that have run backwards."""

    until: float  # the end of their probation
    lag: float  # that the stream may have had just then
    delay: float  # the least since
    undone_below: float  # a delay that shows the clock to be as it was
    earlier: list[Message]


class SenderClock:
    """Estimates the offset between the clocks as the least delay so far. All above that is lag.

    The estimate rises no faster than clocks drift, so a lag is never forgiven for lasting, or for
    creeping up. Only a clock that is set moves it at once, and that looks like no lag: stamps
    come earlier than they could, or run backwards over poses that are new.
    """

    def __init__(self) -> None:
        self.offset = math.inf  # to add to a stamp; it includes the usual time on the way
        self._messages: deque[Message] = deque(maxlen=KEPT)
        self._lags = deque([0.0], RECENT)
        self._jump: ClockJump | None = None

    @property
    def behind(self) -> float:
        """Seconds by which stamps are behind this machine's clock on arrival; NaN without any."""
        return self.offset + time.time() - time.monotonic() if self._messages else math.nan

    def date(self, message: Message, last_read: float) -> float | None:
        """As `time_of`, but `None` for a stamp that repeats. Some sources give no stamp at all."""
        if not message.stamp:  # it may have waited ever since the last read
            return min(message.arrived, last_read + JITTER)
        if self._messages and message.stamp == self._messages[-1].stamp:
            return None
        return self.time_of(message)

    def time_of(self, message: Message) -> float:
        """When the message would have arrived without lag."""
        if self._messages:
            last = self._messages[-1]
            self.offset += DRIFT * (message.arrived - last.arrived)
            if message.stamp < last.stamp and not self._jump:
                self._jump = self._begin_jump(last, message)
        if self._jump:
            self._judge(self._jump, message)
        if message.delay < self.offset - JITTER:
            self.offset = message.delay - min(self._lags)
        self.offset = min(self.offset, message.delay)
        self._messages.append(message)
        self._lags.append(message.delay - self.offset)
        return message.stamp + self.offset

    def _begin_jump(self, last: Message, message: Message) -> ClockJump:
        silence = max(0.0, message.arrived - last.arrived - JITTER)
        return ClockJump(
            until=message.arrived + PROBATION,
            lag=min(self._lags) + silence,
            delay=message.delay,
            undone_below=(last.delay + message.delay) / 2,
            earlier=list(self._messages),
        )

    def _judge(self, jump: ClockJump, message: Message) -> None:
        """Messages that are out of order, or are played again, are simply late."""
        resting = jump.earlier[-1].pose
        is_replayed = any(
            old.pose == message.pose and (old.stamp == message.stamp or old.pose != resting)
            for old in jump.earlier
        )
        jump.delay = min(jump.delay, message.delay)
        if is_replayed or message.delay < jump.undone_below:
            self._jump = None
        elif message.arrived >= jump.until:
            self.offset, self._jump = max(self.offset, jump.delay - jump.lag), None
