"""Dubins and Reeds–Shepp curves, and the turn, drive and turn of a differential drive.

Every word begins on one of the start's two turning circles and ends on one of the goal's. Its
middle fixes the distance between their centres, so that distance gives the middle, and the outer
arcs make up the headings. A `side` is +1 for the left circle and -1 for the right.
"""

from __future__ import annotations

import math
from typing import Annotated

from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Floats, Record
from planner_np.geometry.poses import Pose, angle, dot, locate, norm

ARCS = 5
# The curvature of a turn in place, an arc of no radius. Its length is what the robot could have
# driven meanwhile, positive to the left, so that lengths measure time for turns and arcs alike.
IN_PLACE = math.inf
# Words of three arcs fill places 1 to 3, which leaves room for an arc before and after.


class Word(Record):
    lengths: Annotated[Floats, ARCS]
    curvatures: Annotated[Floats, ARCS]


SHORT_WORDS = 12  # the most of three arcs
MAX_WORDS = 40
ROUNDING = 1e-9  # turning radii; anything shorter is no arc, and no full circle either


@entry
def dubins_words(start: Pose, goal: Pose, radius: float, words: NDArray[Word]) -> int:
    """Write every forward curve of three arcs into `words`, and return their number."""
    count = 0
    for index in range(short_words(start, goal, radius, words)):
        word = words[index]
        if word.curvatures[2] == 0 and word.lengths[2] < 0:
            continue
        for arc in range(1, 4):
            if word.lengths[arc] < 0:
                word.lengths[arc] += math.tau * radius
        words[count] = word
        count += 1
    return count


@entry
def reeds_shepp_words(start: Pose, goal: Pose, radius: float, words: NDArray[Word]) -> int:
    """Write a set of curves that holds the shortest into `words`, and return their number.

    Outer arcs run whichever way is shorter, so these 40 cover Reeds and Shepp's 48.
    """
    count = short_words(start, goal, radius, words)
    for first in (1.0, -1.0):
        for last in (1.0, -1.0):
            count = _long_words(start, first, goal, last, radius, words, count)
    return count


@kernel
def short_words(start: Pose, goal: Pose, radius: float, words: NDArray[Word]) -> int:
    """Write the curves of three arcs, driven either way, and return their number."""
    count = 0
    for first in (1.0, -1.0):
        for last in (1.0, -1.0):
            count = join_circles(start, first, goal, last, radius, words, count)
    return count


@kernel
def join_circles(
    start: Pose,
    first: float,
    goal: Pose,
    last: float,
    radius: float,
    words: NDArray[Word],
    count: int,
) -> int:
    """Append the curves of three arcs between two given circles, and return the new count."""
    between = _between(start, first, goal, last, radius)
    squared, offset = dot(between, between), last - first
    if squared < ROUNDING**2 and offset == 0:  # one circle, so one arc
        _clear(words[count])
        _set_arc(words[count], 1, first, first * angle(start.heading, goal.heading), radius)
        return count + 1
    for way in (1.0, -1.0):
        if squared >= offset**2 - ROUNDING**1.5:
            straight = way * math.sqrt(max(0.0, squared - offset**2))
            heading = between * complex(straight, -offset)
            _clear(words[count])
            _set_arc(words[count], 2, 0.0, straight, radius)
            _set_arc(words[count], 1, first, first * angle(start.heading, heading), radius)
            _set_arc(words[count], 3, last, last * angle(heading, goal.heading), radius)
            count += 1
        if offset == 0 and squared <= 16:
            sine = way * math.sqrt(squared) / 4  # of half the middle arc
            swing = complex(math.sqrt(1 - sine**2), first * sine)
            enter, leave = way * between * swing, way * between * swing.conjugate()
            _clear(words[count])
            _set_arc(words[count], 2, -first, 2 * math.asin(sine), radius)
            _set_arc(words[count], 1, first, first * angle(start.heading, enter), radius)
            _set_arc(words[count], 3, last, last * angle(leave, goal.heading), radius)
            count += 1
    return count


@kernel
def pivot_words(start: Pose, goal: Pose, pivot: float, words: NDArray[Word], count: int) -> int:
    """Append turn, drive, turn, forward and in reverse. A radian counts as `pivot` metres."""
    between = goal.position - start.position
    distance = norm(between) if norm(between) > ROUNDING else 0.0
    for way in (1.0, -1.0):
        word, heading = words[count], way * between if distance else start.heading
        _clear(word)
        _set_arc(word, 1, IN_PLACE, angle(start.heading, heading), pivot)
        _set_arc(word, 2, 0.0, way * distance, 1.0)
        _set_arc(word, 3, IN_PLACE, angle(heading, goal.heading), pivot)
        count += 1
    return count


@kernel
def _long_words(
    start: Pose,
    first: float,
    goal: Pose,
    last: float,
    radius: float,
    words: NDArray[Word],
    count: int,
) -> int:
    """Append the curves of four and five arcs between two given circles."""
    between = _between(start, first, goal, last, radius)
    squared = dot(between, between)
    reach = math.sqrt(max(0.0, squared - (first + last) ** 2))
    wide_reach = math.sqrt(max(0.0, squared - 4))
    begun = count
    for way in (1.0, -1.0):
        quarter = way * math.pi / 2
        if reach >= 2:
            straight = way * (reach - 2)
            _set_middle(words[count], (-first, 0.0, 0.0), (quarter, straight, 0.0))
            _set_middle(words[count + 1], (0.0, 0.0, -last), (0.0, straight, quarter))
            count += 2
        if first == last:
            continue
        if wide_reach >= 4:
            straight = way * (wide_reach - 4)
            _set_middle(words[count], (last, 0.0, first), (quarter, straight, quarter))
            count += 1
        for cosine, second in (((2 + math.sqrt(squared)) / 4, -1.0), ((20 - squared) / 16, 1.0)):
            if abs(cosine) <= 1:
                arc = way * math.acos(cosine)
                _set_middle(words[count], (last, 0.0, first), (arc, 0.0, second * arc))
                count += 1
    for index in range(begun, count):
        _add_outer_arcs(words[index], start.heading, first, goal.heading, last, between, radius)
    return count


@kernel
def _set_middle(word: Word, sides: tuple[float, ...], lengths: tuple[float, ...]) -> None:
    for arc in range(3):
        word.curvatures[arc + 1], word.lengths[arc + 1] = sides[arc], lengths[arc]


@kernel
def _add_outer_arcs(
    word: Word,
    start: complex,
    first: float,
    goal: complex,
    last: float,
    between: complex,
    radius: float,
) -> None:
    """Turn a middle of unit radius so that it spans `between`, then join it to both headings."""
    span, swing = -1j * first, 1 + 0j
    for arc in range(1, 4):
        side, length = word.curvatures[arc], word.lengths[arc]
        turned = swing * complex(math.cos(side * length), math.sin(side * length))
        span += swing * length if side == 0 else 1j * side * (swing - turned)
        swing = turned
        _set_arc(word, arc, side, length, radius)
    heading = between * (span + 1j * last * swing).conjugate()
    if dot(heading, heading) < ROUNDING**4:  # the circles share their centre: any heading fits
        heading = start
    _set_arc(word, 0, first, first * angle(start, heading), radius)
    _set_arc(word, 4, last, last * angle(heading * swing, goal), radius)


@kernel
def _between(start: Pose, first: float, goal: Pose, last: float, radius: float) -> complex:
    """From the first circle's centre to the last one's, in radii."""
    return (locate(goal, 1j * last * radius) - locate(start, 1j * first * radius)) * (1 / radius)


@kernel
def _clear(word: Word) -> None:
    for arc in range(ARCS):
        word.lengths[arc] = word.curvatures[arc] = 0.0


@kernel
def _set_arc(word: Word, arc: int, side: float, length: float, radius: float) -> None:
    word.lengths[arc] = length * radius if abs(length) > ROUNDING else 0.0
    word.curvatures[arc] = side / radius


@kernel
def word_length(word: Word) -> float:
    total = 0.0
    for arc in range(ARCS):
        total += abs(word.lengths[arc])
    return total


@entry
def reeds_shepp_length(start: Pose, goal: Pose, radius: float, words: NDArray[Word]) -> float:
    """The length of the shortest curve. `words` is scratch space."""
    shortest = math.inf
    for index in range(reeds_shepp_words(start, goal, radius, words)):
        shortest = min(shortest, word_length(words[index]))
    return shortest
