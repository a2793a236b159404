"""The search over poses, against Dijkstra's for a disc on a fine grid."""

import math

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

import multipush_jax as mp
from planner_np.model.settings import SearchSettings
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.goals import homings

ROVER = mp.RobotModel(drive="differential", front=0.15, rear=0.15, width=0.3)
SIDE, CELL, START, GOAL = 6.0, 0.04, (0.6, 0.6), (5.4, 5.4)


def maze(rng):
    """Three walls across the room, each with a door that may be too narrow, and some posts."""
    parts = []
    for x in (1.5, 3.0, 4.5):
        low, door = rng.uniform(0.3, 5), rng.choice([0.25, 0.6, 0.9], p=[0.1, 0.5, 0.4])
        parts += [shapely.box(x, 0, x + 0.1, low), shapely.box(x, low + door, x + 0.1, SIDE)]
    return parts + list(shapely.points(rng.uniform(1.2, 4.8, (5, 2))).tolist())


def disc_way(parts, radius):
    """The length of the shortest way for a disc; inf without one."""
    axis = np.arange(0, SIDE, CELL)
    cells = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    solid = shapely.union_all([*parts, shapely.box(0, 0, SIDE, SIDE).exterior])
    tree = KDTree(cells[~shapely.contains_xy(solid.buffer(radius), *cells.T)])
    first, last = tree.query([START, GOAL])[1]
    return dijkstra(tree.sparse_distance_matrix(tree, 2.3 * CELL), indices=first)[last]


@pytest.mark.parametrize("seed", range(16))
def test_a_rover_gets_wherever_a_disc_round_it_does_and_by_a_short_way(seed):
    rng = np.random.default_rng(seed)
    parts = [part.buffer(0.08 * (part.area == 0), cap_style="square") for part in maze(rng)]
    room = mp.Workspace(SIDE, SIDE, "walls", [part.exterior.coords[:-1] for part in parts])
    robot = mp.Robot((*START, rng.uniform(-3, 3)), goal=(*GOAL, rng.uniform(-3, 3)))
    scene = mp.Scene(room, [robot], robot_model=ROVER)
    schedule = Schedule(build_world(scene), SearchSettings(), 1)
    is_found = schedule.extend(homings(schedule, 0), 0, effort=4)

    inner, outer = (disc_way(parts, radius) for radius in (0.15, math.hypot(0.15, 0.15) + 0.04))
    assert (outer < math.inf) <= is_found <= (inner < math.inf)
    if is_found:
        plan = mp.Plan(scene, "by hand", True, schedule.moves())
        assert mp.check_plan(plan) is None
        assert 0.97 * inner < sum(abs(move.length) for move in plan.moves["r1"]) < 1.3 * outer
