"""Which of a policy's sequences to verify next, given how the earlier ones fared."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.model.push_tables import PUSHES, Proposals

# Seconds for a MuSHR.
NOVELTY = 3.0  # by which a sequence counts as worse if nothing in it is new
FAILURE = 20.0  # by which a push seems worse each time that it fails
TOLERATED = 5.0  # of an unforeseen delay; half the rest counts against its push


class Verdict(NamedTuple):
    actions: NDArray[np.integer]  # as far as they were planned, and then the one that failed
    errors: Floats  # (planned + 1,) how late the mean robot was, before each step and at the end


class Shortlist:
    """Sequences that begin alike fare alike, so each verdict reorders those that are left."""

    def __init__(self, robots: int, choices: int = PUSHES) -> None:
        """An action is `robot * choices + choice`."""
        self.penalties = np.zeros(choices, np.float32)  # for the `Sampler`
        self._robots, self._row = robots, 0
        self._drawn: list[Proposals] = []
        self._verdicts: list[Verdict] = []

    def add(self, proposals: Proposals) -> None:
        self._drawn = [Proposals(*map(np.concatenate, zip(*self._drawn, proposals, strict=True)))]
        count = len(self._drawn[0].costs)
        # For each sequence: the steps whose fate is known, and how late it is after them.
        self._known, self._errors = np.zeros(count, int), np.zeros(count)
        for verdict in self._verdicts:
            self._apply(verdict)

    def _apply(self, verdict: Verdict) -> None:
        shared = in_common(self._drawn[0].actions, verdict.actions)
        is_news = shared > self._known
        self._errors[is_news] = verdict.errors.take(shared[is_news], mode="clip")
        self._known = np.maximum(self._known, shared)
        self._errors[shared == len(verdict.actions)] = math.inf

    def best(self) -> NDArray[np.integer] | None:
        """The actions of the most promising one whose fate is not known, if there is one."""
        [(actions, _, forecasts)] = self._drawn
        known, costs = self._known, forecasts + self._errors
        if not (costs < math.inf).any():
            return None
        lengths = (actions >= 0).sum(axis=1)
        is_unknown = (actions >= 0) & (np.arange(actions.shape[1]) >= known[:, None])
        penalties = self.penalties[actions % len(self.penalties)] * is_unknown
        costs += penalties.sum(axis=1) / self._robots
        self._row = int(np.argmin(costs + NOVELTY * known / lengths))
        return actions[self._row, : lengths[self._row]]

    def hear(self, releases: Floats) -> None:
        """Take the true times of the last `best`, as far as it could be planned."""
        [(actions, forecasts, _)] = self._drawn
        tried = actions[self._row][actions[self._row] >= 0][: len(releases) + 1]
        late, errors = np.zeros(self._robots), [0.0]
        for action, release, forecast in zip(tried, releases, forecasts[self._row], strict=False):
            robot, push = divmod(int(action), len(self.penalties))
            surprise, late[robot] = release - forecast - late.max(), release - forecast
            self.penalties[push] = max(self.penalties[push], (surprise - TOLERATED) / 2)
            errors.append(float(late.mean()))
        if len(tried) > len(releases):
            self.penalties[tried[-1] % len(self.penalties)] += FAILURE
        self._verdicts.append(Verdict(tried, np.array(errors)))
        self._apply(self._verdicts[-1])


def in_common(sequences: NDArray[np.integer], prefix: NDArray[np.integer]) -> NDArray[np.intp]:
    """For how many steps each sequence agrees with `prefix`."""
    return np.logical_and.accumulate(sequences[..., : len(prefix)] == prefix, axis=-1).sum(axis=-1)
