"""Dubins and Reeds–Shepp curves, against OMPL."""

import itertools
import math

import numpy as np
import pytest
from ompl import base

from planner_np.geometry.curves import MAX_WORDS, Word, dubins_words, reeds_shepp_words
from planner_np.geometry.poses import compose, drive, make_pose, rough_yaw

RADIUS = 1.3
FAMILIES = {
    "dubins": (dubins_words, base.DubinsStateSpace),
    "reeds-shepp": (reeds_shepp_words, base.ReedsSheppStateSpace),
}
QUARTERS = [turn * math.pi / 2 for turn in range(-2, 3)]


def random_pairs():
    rng = np.random.default_rng(0)
    for spread in (0.2, 2, 8):
        yield from rng.uniform(-1, 1, (400, 2, 3)) * (spread, spread, 10)


def degenerate_pairs():
    """Equal poses, and circles that coincide, touch or lie in a row."""
    steps = [RADIUS * step for step in (-4, -2, -1, 0, 1, 2, 4)]
    return [((0, 0, 0), goal) for goal in itertools.product(steps, steps, QUARTERS)]


def words_between(family, start, goal):
    words = np.zeros(MAX_WORDS, Word)
    return words[: FAMILIES[family][0](start, goal, RADIUS, words)]


def shortest(family, start, goal):
    return abs(words_between(family, start, goal)["lengths"]).sum(axis=1).min()


def ompl_length(family, *poses):
    space = FAMILIES[family][1](RADIUS)
    states = [space.allocState() for _ in poses]
    for state, (x, y, yaw) in zip(states, poses, strict=True):
        state.setX(x)
        state.setY(y)
        state.setYaw(math.remainder(yaw, math.tau))
    return space.distance(*states)


@pytest.mark.parametrize("pairs", [random_pairs, degenerate_pairs])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_shortest_word_is_as_long_as_ompls(family, pairs):
    for start, goal in pairs():
        ours = shortest(family, make_pose(*start), make_pose(*goal))
        assert ours == pytest.approx(ompl_length(family, start, goal), abs=1e-5), (start, goal)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_word_ends_at_the_goal(family):
    tiny = [((1, 2, 3), (1 + e, 2 - e, 3 + e)) for e in (1e-15, 1e-12, 1e-9, 1e-6, -1e-6)]
    for start, goal in [*itertools.islice(random_pairs(), 0, None, 5), *degenerate_pairs(), *tiny]:
        for word in words_between(family, make_pose(*start), make_pose(*goal)):
            pose = make_pose(*start)
            for length, curvature in zip(word["lengths"], word["curvatures"], strict=True):
                assert length >= 0 or family == "reeds-shepp"
                pose = drive(pose, curvature, length)
            assert pose == pytest.approx(make_pose(*goal), abs=1e-6), (start, goal)


@pytest.mark.parametrize("curvature", [0, 1 / RADIUS, -1 / RADIUS])
@pytest.mark.parametrize("family", FAMILIES)
def test_rounding_never_becomes_a_full_circle(family, curvature):
    rng = np.random.default_rng(1)
    for length in (0, 1e-15, 0.01, 0.7, 2):
        for start in rng.uniform(-9, 9, (20, 3)):
            goal = compose(make_pose(*start), drive(make_pose(0, 0, 0), curvature, length))
            assert shortest(family, make_pose(*start), goal) == pytest.approx(length, abs=1e-5)


def test_the_rough_yaw_keeps_its_tolerance():
    for yaw in np.linspace(-3.14, 3.14, 500):
        assert rough_yaw(make_pose(0, 0, yaw).heading) == pytest.approx(yaw, abs=0.004)
