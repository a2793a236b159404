"""Moves that are too short for a car."""

import pytest

import multipush_jax as mp
from planner_np.execution.margins import too_fine
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.runner import simulate


@pytest.mark.parametrize("stroke", [0.02, 0.08])
def test_a_shuffle_is_too_fine_just_if_the_car_misses_its_turn(stroke):
    signs = [1, -1] * round(0.16 / stroke)
    moves = (mp.Move(2 * n, 1, sign * stroke, sign / 1.02) for n, sign in enumerate(signs))
    scene = mp.Scene(mp.Workspace(4, 4), [mp.Robot((2, 2, 0))], [])
    plan = mp.Plan(scene, "by hand", True, {"r1": tuple(moves)})
    missed = 0.32 / 1.02 - simulate(plan, Conditions()).robots[-1, 0, 2]
    assert (too_fine(plan) is not None) == (missed > 0.15) == (stroke == 0.02)
