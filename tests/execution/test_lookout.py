"""The supervisor stops a robot before it touches what the plan did not foresee."""

import numpy as np
import pytest

import multipush_jax as mp
from tests.execution.conftest import with_bystander


def test_the_first_frame_of_a_shove_near_a_car_stops_it(floor):
    floor.run(3)
    floor.shift("b1", -0.1, 0)
    floor.run(floor.period)
    assert min(floor.speeds[-2]) > 0 and floor.speeds[-1][0] == 0 < floor.speeds[-1][1]


@pytest.mark.parametrize("metres", [0.08, 0.1, 0.15])
def test_a_car_stays_stopped_for_a_shove_while_another_drives_on(floor, metres):
    floor.run(3)
    floor.shift("b1", -metres, 0)
    before = len(floor.speeds)
    floor.run(0.6)
    near, far = np.transpose(floor.speeds[before:])
    assert not near.any() and far.all()


def test_an_object_that_uses_up_the_clearance_is_not_hit(written, on_floor):
    plan = written({"r1": ((1, 2, 0), [(1.5, 0), (0.5, 0, "b1")])})
    floor = on_floor(with_bystander(plan, 2, 2.243))
    floor.shift("x", 0, -0.029)
    assert floor.run().replans[0].cause == "r1 is about to touch x"


def test_a_car_that_waits_looks_at_its_next_stroke(written, on_floor):
    plan = written({"r1": ((1, 2, 0), [3.0, (-0.05, 0), (0.3, 0), (0.3, 0, "b1")])})
    tail = 1 - plan.scene.models[0].rear - 0.05
    floor = on_floor(with_bystander(plan, tail - 0.031 - 0.075, 2))
    floor.shift("x", 0.029, 0)
    assert floor.run(2.5).replans[0].cause == "r1 is about to touch x"


def test_a_pair_that_began_close_does_not_close_in_again(written, on_floor):
    plan = written({"r1": ((1, 2, 0), [(0.3, 0), (-0.3, 0), (0.5, 0), (0.3, 0, "b1")])})
    tail = 1 - plan.scene.models[0].rear
    floor = on_floor(with_bystander(plan, tail - 0.003 - 0.075, 2))
    supervisor = floor.run()
    assert [each.cause for each in supervisor.replans] == ["r1 is about to touch x"]
    assert supervisor.done and supervisor.replans[0].time > 2


def test_a_car_that_is_held_is_committed_to_where_it_will_stop(floor):
    executor = floor.run(2)._executor
    cut = executor.commitment(np.zeros(2), held=["r1", "r2"], until=0.0)
    assert cut[0] == pytest.approx(floor.poses["r1"][0] - 1, abs=0.012)
    assert cut[0] > executor.progress[0] + 0.01


def test_a_robot_gives_way_to_one_that_is_driving_off_its_path(written, on_floor):
    ahead = (1.53, 2, 0), [(0.8, 0), (0.3, 0, "b1")]
    behind = (1, 1.693, 0), [(0.6, 0), (0.3, 0, "b2")]
    floor = on_floor(written({"r1": ahead, "r2": behind}))
    floor.shift("r1", 0, -0.032)
    reasons = set()
    while not floor.run(floor.period).over:
        reasons |= {*floor.supervisor.held.values()}
    assert floor.supervisor.done and not floor.supervisor.replans
    assert "it gives way to r1" in reasons


@pytest.mark.parametrize(("wait", "repairs"), [(2.5, 0), (60.0, 1)])
def test_a_robot_waits_only_for_one_that_is_about_to_set_off(written, on_floor, wait, repairs):
    ahead = (1.6, 2, 0), [wait, (0.8, 0), (0.3, 0, "b1")]
    behind = (1, 1.699, 0), [(0.3, 0), (-0.3, 0), (0.4, -0.9), (0.3, 0, "b2")]
    floor = on_floor(written({"r1": ahead, "r2": behind}))
    floor.shift("r1", 0, -0.028)
    reasons = set()
    while not floor.run(floor.period).over:
        reasons |= {*floor.supervisor.held.values()}
    assert floor.supervisor.done and len(floor.supervisor.replans) == repairs
    assert ("it gives way to r1" in reasons) == (not repairs)


def test_two_cars_that_have_nearly_touched_are_stopped_once(on_floor):
    beside = mp.Robot((4.833, 5.317, 3.062), goal=(6.839, 4.004, 2.062))
    cars = [mp.Robot((5, 5, 0), goal=(7.5, 5, 0)), beside]
    floor = on_floor(mp.plan(mp.Scene(mp.Workspace(10, 10), cars, []), candidates=30))
    floor.shift("r2", 0, -0.027)
    supervisor = floor.run()
    assert supervisor.done and ["touch" in each.cause for each in supervisor.replans] == [True]
