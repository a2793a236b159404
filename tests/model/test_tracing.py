import itertools

import numpy as np
import pytest
import shapely

from planner_np.base.errors import InputError, InputWarning
from planner_np.model import tracing
from planner_np.model.obstacles import indexed
from planner_np.model.occupancy import FREE, OCCUPIED, OccupancyMap
from planner_np.model.parts import MAX_OBSTACLE_CORNERS
from planner_np.model.tracing import Spot, traced_workspace

CELL = 0.05


def grid_of(blocked, origin=(0, 0, 0)):
    return OccupancyMap(np.where(blocked, OCCUPIED, FREE).astype(np.uint8), CELL, origin)


def blobs(seed):
    """Slanted walls, discs and speckle."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:70, :90]
    blocked = rng.random(x.shape) < (0, 0.002, 0.3)[seed % 3]
    for a, b, angle in rng.uniform(0, 70, (3, 3)):
        blocked |= abs((x - a) * np.cos(angle) + (y - b) * np.sin(angle)) < rng.uniform(0.5, 2)
        blocked |= np.hypot(x - b, y - a) < rng.uniform(2, 9)
    return grid_of(blocked, (-1.3, 2, (0, 0.4)[seed % 2]))


def free_cells(grid):
    return shapely.transform(shapely.union_all(grid.free_runs.boxes()), grid.to_world)


def free_space(workspace):
    walls = shapely.union_all(indexed(workspace.obstacles).shapes, grid_size=1e-7)
    space = shapely.difference(shapely.box(*workspace.bounds), walls)
    return shapely.union_all([part for part in shapely.get_parts(space) if part.area > 1e-5])


@pytest.mark.parametrize("seed", range(6))
def test_walls_grow_only_outward_and_by_less_than_a_cell(seed):
    grid = blobs(seed)
    workspace = traced_workspace(grid, door=0.2)
    shapes = indexed(workspace.obstacles).shapes
    assert shapely.is_valid(shapes).all()
    assert max(map(len, workspace.obstacles)) <= MAX_OBSTACLE_CORNERS
    cells, traced = free_cells(grid), free_space(workspace)
    assert (traced - cells).area < 1e-5
    assert (cells.buffer(-CELL) - traced).area < 1e-5


def test_a_staircase_becomes_a_few_edges():
    y, x = np.mgrid[:100, :100]
    assert sum(map(len, traced_workspace(grid_of(x > y), door=0.2).obstacles)) < 100


@pytest.mark.parametrize("slope", [1, 0.6, 0.15])
def test_a_slanted_passage_keeps_every_cell(slope):
    y, x = np.mgrid[:80, :60]
    grid = grid_of(abs(y - 10 - slope * x) > 4)
    middle = shapely.box(0.5, 0, 2.5, 4)
    lost = free_cells(grid) - free_space(traced_workspace(grid, door=0.5))
    assert (lost & middle).area < 1e-6


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_only_the_runs_within_reach_of_a_site_are_in_obstacles_within_its_reach(seed):
    grid = blobs(seed)
    rim = free_cells(grid).buffer(-0.02).boundary
    points = shapely.line_interpolate_point(rim, np.linspace(0, 1, 7), normalized=True)
    obstacles = indexed(traced_workspace(grid, [Spot(p, 0.08) for p in points], 0.2).obstacles)
    assert shapely.is_valid(obstacles.shapes).all()
    for point in points:
        near = obstacles.shapes[obstacles.tree.query(point, "dwithin", 0.08)]
        assert len(near)
        for shape in shapely.transform(near, grid.to_grid):
            assert shape.bounds[3] - shape.bounds[1] == pytest.approx(1)
        exact = point.distance(free_cells(grid).boundary)
        assert shapely.distance(point, near).min() == pytest.approx(exact, abs=1e-8)


def test_rooms_without_a_site_are_left_out():
    blocked = np.ones((40, 130), bool)
    for left in (2, 44, 86):
        blocked[2:38, left : left + 40] = False
    sites = [Spot(shapely.Point(x, 1), 0.03) for x in (1, 5)]
    assert traced_workspace(grid_of(blocked), sites[:1]).bounds == pytest.approx((0, 0, 2.2, 2))
    space = free_space(traced_workspace(grid_of(blocked), sites))
    assert [space.contains(shapely.Point(x, 1)) for x in (1, 3, 5)] == [True, False, True]


def test_cells_that_touch_at_a_corner_are_different_rooms():
    assert len(set(grid_of(np.indices((4, 4)).sum(axis=0) % 2).rooms)) == 8


def test_a_map_with_too_many_corners_is_cut_down_to_what_is_near(monkeypatch):
    monkeypatch.setattr(tracing, "MAX_TRACED_CORNERS", 400)
    blocked = np.zeros((400, 400), bool)
    blocked[5::20, 5::20] = True
    with pytest.warns(InputWarning, match="only what lies within"):
        workspace = traced_workspace(grid_of(blocked), [Spot(shapely.Point(10, 10), 0.03)])
    assert 5 < workspace.width < 11
    corners = [Spot(shapely.Point(p), 0.03) for p in itertools.product((1, 19), (1, 19))]
    with pytest.raises(InputError, match="corners; the limit is 400"):
        traced_workspace(grid_of(blocked), corners)
