"""The ways to push an object to its goal: one Dubins push, or two with a prerelocation between.

Each of two pushes is an arc, a straight and an arc. The four turns must add up to the object's,
and any such turns give the two straights by a linear system. Optimising over turns, rather than
over the prerelocation's pose, avoids the jumps in cost where a Dubins curve changes its class.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.geometry.curves import Word, dubins_words, word_length
from planner_np.geometry.poses import (
    Pose,
    angle,
    compose,
    cross,
    drive,
    pose_of,
    seen_from,
)
from planner_np.motion.bodies import Face
from planner_np.motion.paths import Push, add_arc, add_word, begin_push, push_length, release_pose
from planner_np.motion.segments import Segment, within
from planner_np.routing.transfers import Request
from planner_np.timetable.pushes import is_possible
from planner_np.timetable.table import Timetable, is_late

Turns = tuple[float, float, float, float]

SHORTEST_PUSH = 0.02  # metres for a MuSHR
MOST_TURN = 0.8 * math.pi  # a symmetric object always has a goal that needs less
SAMPLES = 48  # prerelocations tried around the best, for each pair of faces and each goal
KEPT = 7  # of those
DISTINCT = 0.22  # metres for a MuSHR between kept prerelocations
PENALTY = 20.0  # for each metre by which a push is backward or too short


class Pairing(NamedTuple):
    """Two faces and a goal, as poses of the pusher's axle."""

    contact: Pose  # the first
    change: Pose  # the second contact, seen from the first release
    release: Pose  # the second
    radii: tuple[float, float]  # of the two pushes
    shortest: float


@entry
def list_transfers(
    table: Timetable,
    request: Request,
    contacts: NDArray[Face],
    words: NDArray[Word],
    segments: NDArray[Segment],
    found: NDArray[Push],
) -> int:
    """Write transfers that avoid the walls and obstacles into `found`, and return their number.

    `found` is (capacity, 2) Push, and a second push without arcs is none.
    """
    count, kind = 0, table.kinds[request.kind]
    for index in range(len(request.goals)):
        goal = pose_of(request.goals[index])
        if index % 4 == 3 and is_late(table):
            break
        for first in request.faces:
            contact = pose_of(contacts[first])
            for second in request.faces:
                if count + KEPT > len(found):
                    return count
                other = pose_of(contacts[second])
                pairing = Pairing(
                    compose(request.start, contact),
                    seen_from(contact, other),
                    compose(goal, other),
                    (contacts[first].radius, contacts[second].radius),
                    SHORTEST_PUSH * kind.scale,
                )
                for row in range(count, count + KEPT):
                    begin_push(found[row, 0], request.item, first, request.kind, pairing.contact)
                    begin_push(found[row, 1], request.item, second, request.kind, pairing.release)
                turn = angle(request.start.heading, goal.heading)
                if first == second:
                    count += _direct(table, pairing, words, segments, found[count:])
                elif abs(turn) < MOST_TURN or len(request.goals) == 1:
                    count += _prerelocated(table, pairing, turn, segments, found[count:])
    return count


@kernel
def _direct(
    table: Timetable,
    pairing: Pairing,
    words: NDArray[Word],
    segments: NDArray[Segment],
    found: NDArray[Push],
) -> int:
    count = 0
    for index in range(dubins_words(pairing.contact, pairing.release, pairing.radii[0], words)):
        word, push = words[index], found[count, 0]
        begin_push(push, push.object, push.shape, push.kind, pairing.contact)
        add_word(push, word)
        is_new = count == 0 or abs(word_length(word) - push_length(found[count - 1, 0])) > 1e-6
        if push.count and is_new and count < KEPT - 1 and is_possible(table, push, segments):
            count += 1
    return count


@kernel
def _prerelocated(
    table: Timetable,
    pairing: Pairing,
    turn: float,
    segments: NDArray[Segment],
    found: NDArray[Push],
) -> int:
    """The shortest pair of pushes, and others ever farther from it, in case it is blocked."""
    best, count = _optimise(pairing, turn), 0
    for sample in range(SAMPLES):
        turns, spread = best, 0.0 if sample == 0 else 0.5 + 2.0 * sample / SAMPLES
        for arc, stride in enumerate((0.8191725134, 0.6710436067, 0.5497004779)):  # even in 3D
            turns = _moved(turns, arc, arc + 1, spread * (sample * stride % 1 - 0.5))
        straights = _straights(pairing, turns)
        if _shortfall(pairing, turns, straights) > 0:
            continue
        first, second = found[count, 0], found[count, 1]
        _write(first, pairing.contact, pairing.radii[0], turns[0], straights[0], turns[1])
        contact = compose(release_pose(first), pairing.change)
        _write(second, contact, pairing.radii[1], turns[2], straights[1], turns[3])
        is_new = True
        for row in range(count):
            is_new &= not within(
                found[row, 1].position, second.position, DISTINCT * table.kinds[first.kind].scale
            )
        if is_new and is_possible(table, first, segments) and is_possible(table, second, segments):
            count += 1
            if count == KEPT:
                break
    return count


@kernel
def _optimise(pairing: Pairing, turn: float) -> Turns:
    """A pattern search, from the best of the guesses that do all the turning in one arc."""
    best, least = (turn, 0.0, 0.0, 0.0), math.inf
    for arc in range(4):
        guess = _moved((turn, 0.0, 0.0, 0.0), 0, arc, turn)
        cost = _cost(pairing, guess)
        if cost < least:
            best, least = guess, cost
    step = 0.32
    while step > 0.015:
        before = least
        for source in range(4):
            for target in range(4):
                trial = _moved(best, source, target, step)
                cost = _cost(pairing, trial) if source != target else least
                if cost < least - 1e-3:
                    best, least = trial, cost
        if least == before:
            step /= 2
    return best


@kernel
def _moved(turns: Turns, source: int, target: int, amount: float) -> Turns:
    """With some turning handed from one arc to another."""
    return (
        turns[0] + amount * (int(target == 0) - int(source == 0)),
        turns[1] + amount * (int(target == 1) - int(source == 1)),
        turns[2] + amount * (int(target == 2) - int(source == 2)),
        turns[3] + amount * (int(target == 3) - int(source == 3)),
    )


@kernel
def _cost(pairing: Pairing, turns: Turns) -> float:
    straights = _straights(pairing, turns)
    arcs = pairing.radii[0] * (abs(turns[0]) + abs(turns[1]))
    arcs += pairing.radii[1] * (abs(turns[2]) + abs(turns[3]))
    return arcs + straights[0] + straights[1] + PENALTY * _shortfall(pairing, turns, straights)


@kernel
def _shortfall(pairing: Pairing, turns: Turns, straights: tuple[float, float]) -> float:
    total = 0.0
    for push in range(2):
        arcs = pairing.radii[push] * (abs(turns[2 * push]) + abs(turns[2 * push + 1]))
        total += max(0.0, max(0.0, pairing.shortest - arcs) - straights[push])
    return total


@kernel
def _straights(pairing: Pairing, turns: Turns) -> tuple[float, float]:
    """The two lengths that close the gap which the arcs leave; negative if there are none."""
    first = _turned(pairing.contact, pairing.radii[0], turns[0])
    contact = compose(_turned(first, pairing.radii[0], turns[1]), pairing.change)
    second = _turned(contact, pairing.radii[1], turns[2])
    gap = pairing.release.position - _turned(second, pairing.radii[1], turns[3]).position
    sine = cross(first.heading, second.heading)
    if abs(sine) < 1e-4:
        return -1e3, -1e3
    return cross(gap, second.heading) / sine, cross(first.heading, gap) / sine


@kernel
def _turned(pose: Pose, radius: float, turn: float) -> Pose:
    return pose if turn == 0 else drive(pose, math.copysign(1 / radius, turn), abs(turn) * radius)


@kernel
def _write(
    push: Push, contact: Pose, radius: float, before: float, straight: float, after: float
) -> None:
    begin_push(push, push.object, push.shape, push.kind, contact)
    add_arc(push, math.copysign(1 / radius, before), abs(before) * radius)
    add_arc(push, 0.0, straight)
    add_arc(push, math.copysign(1 / radius, after), abs(after) * radius)
