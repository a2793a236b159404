"""The steering function: the words by which a robot can join two poses on an empty floor."""

from __future__ import annotations

import math

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.curves import (
    ARCS,
    IN_PLACE,
    SHORT_WORDS,
    Word,
    pivot_words,
    short_words,
    word_length,
)
from planner_np.geometry.poses import Pose
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import path_surcharge, reversing

STEERED_WORDS = SHORT_WORDS + 2


@kernel
def steer(kind: RobotKind, start: Pose, goal: Pose, spare: float, words: NDArray[Word]) -> int:
    """Write words of three arcs that reverse at most `spare`, and return their number."""
    count = short_words(start, goal, kind.transit_radius, words)
    if kind.pivot:
        count = pivot_words(start, goal, kind.pivot, words, count)
    return limit_reversing(words, count, spare)


@kernel
def limit_reversing(words: NDArray[Word], count: int, spare: float) -> int:
    """Keep those of the first `count` that can be made to fit, and return their number."""
    if spare == math.inf:
        return count
    kept = 0
    for index in range(count):
        if _go_forward(words[index], spare):
            words[kept] = words[index]
            kept += 1
    return kept


@kernel
def _go_forward(word: Word, spare: float) -> bool:
    """Drive the middle arcs the other way round their circles, longest first, until it fits."""
    while reversing(word, ARCS) > spare:
        longest, least = 0, 0.0
        for arc in range(1, 4):
            if word.lengths[arc] < least and 0 < abs(word.curvatures[arc]) < IN_PLACE:
                longest, least = arc, word.lengths[arc]
        if least == 0:
            return False
        word.lengths[longest] += math.tau / abs(word.curvatures[longest])
    return True


@kernel
def put_cheapest_first(kind: RobotKind, words: NDArray[Word], count: int) -> None:
    """The word that was first is lost."""
    least = math.inf
    for index in range(count):
        word = words[index]
        cost = word_length(word) / kind.transit_speed + path_surcharge(kind, word, ARCS)
        if cost < least:
            words[0], least = word, cost
