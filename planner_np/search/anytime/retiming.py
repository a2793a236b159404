"""Close the gaps in a solution: start every move as early as the passing order allows.

Bodies that pass each spot in the same order cannot collide, whatever their times. So a move may be
brought forward by as much as any move ahead of it was, plus the slack between the two. Those are
shortest paths in a temporal plan graph, whose edges Dijkstra's search works out as it needs them.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Floats
from planner_np.motion.heap import HeapEntry, heap_pop, heap_push
from planner_np.motion.limits import backing_off
from planner_np.motion.spells import NOBODY, Spell, gap_between, pose_at, within
from planner_np.motion.timetable import Timetable, needed_gap, new_timetable
from planner_np.motion.traffic import find_near
from planner_np.motion.world import World
from planner_np.search.anytime.solution import Solution

MARGIN = 0.01  # metres beyond the clearance, within which two samples count as one spot
EDGES = 16  # on the heap, for each move


def retimed(world: World, solution: Solution) -> Solution:
    rules, motion, made = world.rules, solution.motion.copy(), solution.assignments.copy()
    is_move, is_load = motion["length"] != 0, motion["body"] < rules["objects"]
    # The moves of one push, from its run-in to its run-out, form a block that shifts as one.
    is_first = ~is_load & (motion["partner"] != NOBODY)
    is_first[1:] &= (motion["partner"][:-1] == NOBODY) | (motion["behind"][:-1] != NOBODY)
    blocks = np.cumsum(is_first | (motion["partner"] == NOBODY)) - 1
    loads, pushers = np.flatnonzero(is_load & is_move), np.flatnonzero(motion["load"] != NOBODY)
    blocks[loads] = blocks[pushers[np.lexsort((motion["begin"][pushers], motion["load"][pushers]))]]

    motion["previous"] = np.arange(
        len(motion)
    )  # to find each again, once the index has sorted them
    motion["leaves"] = motion["end"]
    table = new_timetable(world, 0, motion[:1], motion[is_move])
    shifts, order = np.full(blocks.max() + 1, np.inf), np.argsort(blocks, kind="stable")
    firsts = np.searchsorted(blocks[order], np.arange(len(shifts) + 1))
    heap = np.empty(EDGES * len(motion), HeapEntry)
    if not find_shifts(table, motion, blocks, order, firsts, heap, shifts):
        return solution
    contacts = loads[np.unique(blocks[loads], return_index=True)[1]]
    contacts = contacts[np.lexsort((motion["begin"][contacts], motion["body"][contacts]))]
    by_object = np.argsort(made["object"], kind="stable")
    for name in ("contact", "release", "priority"):
        made[name][by_object] -= shifts[blocks[contacts]]
    for name in ("begin", "end"):
        motion[name] -= shifts[blocks]
    return Solution.of(made, motion)


@entry
def find_shifts(
    table: Timetable,
    motion: NDArray[Spell],
    blocks: NDArray[np.int64],
    order: NDArray[np.int64],
    firsts: NDArray[np.int64],
    heap: NDArray[HeapEntry],
    shifts: Floats,
) -> bool:
    """Write by how much each block can be brought forward. False if the heap is too small.

    Block `b` has the moves `order[firsts[b] : firsts[b + 1]]`.
    """
    traffic, size, most = table.traffic, 0, 0.0
    for index in range(len(motion)):  # each robot's own waits give a first bound
        move, block = motion[index], blocks[index]
        if move.length == 0:
            shifts[block] = 0.0
        elif move.body >= table.rules.objects and block != blocks[index - 1]:
            shifts[block] = shifts[blocks[index - 1]] + _own_slack(table, motion[index - 1], move)
            most = max(most, shifts[block])
    for block in range(len(shifts)):
        size = heap_push(heap, size, shifts[block], block)
    while size:
        shift = heap[0].key
        block, size = heap_pop(heap, size)
        for index in order[firsts[block] : firsts[block + 1] if shift == shifts[block] else 0]:
            move = motion[index]
            if move.length == 0:
                continue
            count = find_near(traffic, table.shapes, move, move.begin, move.end + most - shift)
            if size + count >= len(heap):
                return False
            for near in range(-1, count):
                later = traffic.segments[traffic.found[near]].previous if near >= 0 else index + 1
                if later == len(motion) or shifts[blocks[later]] <= shift:
                    continue
                other, slack = motion[later], shifts[blocks[later]] - shift
                if other.body == move.body and later == index + 1:
                    slack = _own_slack(table, move, other)
                elif near >= 0 and other.body != move.body and not _are_partners(move, other):
                    slack = _passing_slack(table, move, other, slack)
                if shift + slack < shifts[blocks[later]] - 1e-9:
                    shifts[blocks[later]] = shift + slack
                    size = heap_push(heap, size, shift + slack, blocks[later])
    return True


@kernel
def _are_partners(a: Spell, b: Spell) -> bool:
    return a.partner == b.body or b.partner == a.body


@kernel
def _own_slack(table: Timetable, move: Spell, following: Spell) -> float:
    """Between two blocks of one body. An object's next pusher runs in once the last has left."""
    rules = table.rules
    least = rules.reversal_pause * (move.length * following.length < 0)
    if move.body < rules.objects:
        least = backing_off(rules) + rules.run / rules.transit_speed
    return max(0.0, following.begin - move.end - least)


@kernel
def _passing_slack(table: Timetable, leader: Spell, follower: Spell, slack: float) -> float:
    """The least time by which the follower comes to any spot after the leader; at most `slack`."""
    needed = needed_gap(table, leader.body, follower.body)
    if not within(leader.middle, follower.middle, leader.reach + follower.reach + needed + MARGIN):
        return slack
    ours, theirs = table.shapes[leader.shape], table.shapes[follower.shape]
    speed = follower.sweep / follower.duration
    closing = speed + leader.sweep / leader.duration
    time = max(leader.begin, follower.begin - slack)
    while slack > 0 and time <= min(leader.end, follower.end):
        pose, later, least = pose_at(leader, time), max(time, follower.begin), math.inf
        while True:
            gap = gap_between(ours, pose, theirs, pose_at(follower, later), needed + MARGIN)
            spare = gap - needed
            least = min(least, spare)
            if spare < MARGIN:
                slack = min(slack, max(0.0, later - time - MARGIN / closing))
            if later >= min(follower.end, time + slack):
                break
            later = min(follower.end, later + spare / (2 * speed))
        if time == leader.end:
            break
        time = min(leader.end, time + max(least, MARGIN) / (2 * closing))
    return slack
