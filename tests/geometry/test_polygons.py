"""Gaps between convex outlines, against Shapely."""

import math

import numpy as np
import pytest
import shapely

from planner_np.geometry.polygons import make_shape, polygon_gap
from planner_np.geometry.poses import make_pose
from planner_np.model.parts import RobotModel
from planner_np.motion.bodies import as_polygon, object_kind, symmetries


def box(rng):
    return np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]).view(float).reshape(4, 2) @ (
        rng.uniform(0.1, 0.6, 2) * (1, 1j)
    ) + complex(*rng.uniform(-0.3, 0.3, 2))


def polygon(rng):
    return 0.5 * np.exp(1j * np.sort(rng.uniform(0, math.tau, rng.integers(3, 9))))


def regular(corners):
    return tuple(0.1 * np.exp(1j * math.tau * np.arange(corners) / corners))


@pytest.mark.parametrize("enough", [0.05, math.inf])
@pytest.mark.parametrize("outlines", [(box, box), (box, polygon), (polygon, polygon)])
def test_the_gap_is_exact_up_to_what_is_enough(outlines, enough):
    rng = np.random.default_rng(0)
    for _ in range(300):
        a, b = (outline(rng) for outline in outlines)
        here, there = (make_pose(*rng.uniform(-1, 1, 3) * (1, 1, 4)) for _ in range(2))
        gap = polygon_gap(make_shape(a)[0], here, make_shape(b)[0], there, enough)
        placed = (as_polygon(p.position + p.heading * c) for p, c in ((here, a), (there, b)))
        distance = shapely.distance(*placed)
        assert min(max(gap, 0), enough) == pytest.approx(min(distance, enough), abs=1e-9)
        assert gap <= distance + 1e-9


def test_an_overlap_is_minus_its_depth():
    square = make_shape(np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]))[0]
    gap = polygon_gap(square, make_pose(0, 0, 0), square, make_pose(1.75, 0.5, 0), 1.0)
    assert gap == pytest.approx(-0.25)


@pytest.mark.parametrize(
    ("outline", "count"),
    [(regular(3), 3), (regular(6), 6), ((0j, 2 + 0j, 2 + 1j, 1j), 2), ((0j, 3 + 0j, 1 + 1j), 1)],
)
def test_symmetries_are_counted(outline, count):
    assert len(symmetries(object_kind(outline, RobotModel()), 1e-6)) == count
