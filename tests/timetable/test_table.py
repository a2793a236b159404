"""The timetable, against lists that are scanned whole and times that are sampled finely."""

import itertools
import math

import numpy as np
import pytest
import shapely

import multipush_jax as mp
from planner_np.base.kernels import entry
from planner_np.geometry.poses import make_pose
from planner_np.model.frames import arc, compose, place
from planner_np.motion.segments import Segment, build_segment, final_pose
from planner_np.motion.world import build_world
from planner_np.timetable import conflicts, index, table

ROBOTS, SPEED, TICK = 5, 0.2, 0.05
OUTLINE, CLEARANCE, SLACK = mp.RobotModel().outline, 0.03, 0.005

build_segment, append, cut, find_near, earliest_start, next_conflict = (
    entry(each.py_func)
    for each in (
        build_segment,
        table.append,
        table.cut,
        index.find_near,
        conflicts.earliest_start,
        conflicts.next_conflict,
    )
)


def empty():
    robots = [mp.Robot((10 + 0.7 * number, 10 + number % 2, number)) for number in range(ROBOTS)]
    world = build_world(mp.Scene(mp.Workspace(24, 24), robots, clearance=CLEARANCE))
    timetable = table.new_timetable(world, 2000)
    timetable.status["leaving_delay"] = math.inf
    return timetable


def next_drive(timetable, rng, body):
    """A random arc, after a random wait. It minds nobody."""
    last, segment = timetable.segments[timetable.last[body]], np.zeros(1, Segment)[0]
    length = rng.uniform(0.2, 0.8) * rng.choice([1, -1])
    build_segment(
        segment, timetable.shapes, 0, final_pose(last), rng.choice([0, 0.9, -0.9]), length
    )
    segment["body"], segment["duration"] = body, abs(length) / SPEED
    segment["begin"] = last["end"] + rng.choice([0, rng.uniform(0, 4)])
    segment["end"] = segment["begin"] + segment["duration"]
    return segment


def filled(rng):
    """All robots but the first wander, and then drive far off."""
    timetable = empty()
    for body in np.repeat(range(1, ROBOTS), 6):
        append(timetable, next_drive(timetable, rng, body))
    return timetable


def outlines(segments, times):
    """Of one body, at each of the times."""
    current = segments[np.maximum(0, np.searchsorted(segments["begin"], times, "right") - 1)]
    shares = np.clip((times - current["begin"]) / np.maximum(current["duration"], 1e-9), 0, 1)
    starts = np.column_stack(
        [current["position"].real, current["position"].imag, np.angle(current["heading"])]
    )
    ways = zip(current["curvature"], shares * current["length"], strict=True)
    steps = np.array([arc(curvature, np.array([way]))[0] for curvature, way in ways])
    return shapely.polygons(place(OUTLINE, compose(starts, steps)))


def others_at(timetable, times):
    motion = table.motion_of(timetable)
    return np.array([outlines(motion[motion["body"] == b], times) for b in range(1, ROBOTS)])


def times_of(timetable):
    return table.motion_of(timetable)[["body", "begin", "end"]].tolist()


@pytest.mark.parametrize("seed", range(5))
def test_the_index_finds_what_a_scan_does_after_any_edits(seed):
    rng, timetable = np.random.default_rng(seed), empty()
    history = [(ROBOTS, times_of(timetable))]
    for action in rng.choice(["append", "cut", "rewind"], 200, p=[0.8, 0.1, 0.1]):
        body, expected = rng.integers(ROBOTS), history[-1][1]
        if action == "append":
            append(timetable, segment := next_drive(timetable, rng, body))
            expected = sorted([*expected, (body, segment["begin"], segment["end"])])
        elif action == "cut":
            before = max(body, timetable.segments["previous"][timetable.last[body]])
            end = timetable.segments["end"][before]
            cut(timetable, before)
            expected = [each for each in expected if each[0] != body or each[2] <= end]
        else:
            del history[max(1, len(history) - rng.integers(6)) :]
            table.rewind(timetable, history[-1][0])
            expected = history[-1][1]
        assert times_of(timetable) == expected
        history.append((int(timetable.status["used"]), expected))

        motion, centre = table.motion_of(timetable), complex(*rng.uniform(9, 14, 2))
        since, until = np.sort(rng.uniform(0, motion["end"].max(), 2))
        goes_on = motion["body"] == np.roll(motion["body"], -1)
        leaves = np.where(goes_on, np.roll(motion["begin"], -1), math.inf)
        is_near = abs(motion["middle"] - centre) < motion["reach"] + 1
        scanned = motion[is_near & (motion["begin"] <= until) & (leaves >= since)]
        found = timetable.space_time.found[
            : find_near(timetable.space_time, centre, 1.0, since, until)
        ]
        assert sorted(timetable.segments[found][["body", "end"]].tolist()) == sorted(
            scanned[["body", "end"]].tolist()
        )


def test_undone_edits_can_be_made_again():
    timetable = filled(np.random.default_rng(0))
    cut(timetable, ROBOTS + 2)
    whole, log = times_of(timetable), timetable.segments[ROBOTS : timetable.status["used"]].copy()
    table.rewind(timetable, ROBOTS)
    assert len(times_of(timetable)) == ROBOTS
    table.redo(timetable, log)
    assert times_of(timetable) == whole


def test_a_drive_starts_safely_and_skips_no_safe_interval():
    waits = []
    for rng in map(np.random.default_rng, range(25)):
        timetable = filled(rng)
        drive = next_drive(timetable, rng, 0)
        pose = make_pose(rng.uniform(10.5, 13), rng.uniform(9.5, 11.5), rng.uniform(0, 6))
        build_segment(drive, timetable.shapes, 0, pose, drive["curvature"], drive["length"])
        drive["begin"], ticks = 0.0, np.arange(0, drive["duration"], TICK)
        own, others = outlines(drive[None], ticks), others_at(timetable, np.arange(0, 60, TICK))
        waits.append(begin := earliest_start(timetable, drive, 0.0, 50.0))
        if begin < math.inf:
            gaps = shapely.distance(own, others_at(timetable, begin + ticks))
            assert gaps.min() > CLEARANCE - SLACK
        earlier = range(0, int(min(begin, 50) / TICK), 5)
        is_safe = [
            shapely.distance(own, others[:, tick : tick + len(own)]).min() > CLEARANCE + SLACK
            for tick in earlier
        ]
        assert not any(map(all, itertools.pairwise(is_safe)))
    assert 0 in waits and sum(0 < wait < math.inf for wait in waits) >= 3


def test_a_rest_is_safe_until_its_first_conflict():
    ends = []
    for rng in map(np.random.default_rng, range(25)):
        timetable, ticks = filled(rng), np.arange(0, 50, TICK)
        rest = timetable.segments[0]
        gaps = shapely.distance(outlines(rest[None], ticks[:1]), others_at(timetable, ticks))
        ends.append(closes := next_conflict(timetable, rest, math.inf)[0])
        assert gaps[:, ticks < closes].min() > CLEARANCE - SLACK
        if closes < math.inf:
            assert gaps[:, abs(ticks - closes) < TICK].min() < CLEARANCE + 2 * SPEED * TICK
    assert math.inf in ends and sum(map(math.isfinite, ends)) >= 3
