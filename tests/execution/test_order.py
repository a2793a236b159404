import itertools
import math

import numpy as np
import pytest
import shapely

from planner_np.execution.control.course import reference_paths
from planner_np.execution.control.passing_order import PassingOrder
from planner_np.model.frames import place
from planner_np.model.replay import Replay


def run_erratically(plan, seed):
    """Ideal cars that stop at random and otherwise race to their limits.

    Returns the time in the plan that each robot has reached: (steps, robots).
    """
    rng, order = np.random.default_rng(seed), PassingOrder(plan)
    paths = reference_paths(plan)
    progress, rows = dict.fromkeys(paths, 0.0), []
    while unfinished := [name for name in paths if progress[name] < paths[name].length]:
        free = [name for name in unfinished if order.limit(name, progress) > progress[name]]
        assert free, "deadlock"
        name = free[rng.integers(len(free))]
        stop = min(order.limit(name, progress), paths[name].length)
        for _ in range(rng.choice([1, 10, 200])):
            progress[name] = min(progress[name] + 0.02, stop)
            rows.append(list(progress.values()))
            if progress[name] == stop:
                break
    columns = zip(paths.values(), np.transpose(rows), strict=True)
    return np.transpose([path.when(column) for path, column in columns])


def least_gap(plan, clocks):
    """The least distance from a robot to another, or to an object that it never pushes."""
    scene, replay = plan.scene, Replay(plan)
    robots = range(len(scene.robots))
    outlines = [model.outline for model in scene.models] + [o.outline for o in scene.objects]
    shapes, partners = [], set()
    for body, outline in enumerate(outlines):
        times = clocks[:, body] if body in robots else np.zeros(len(clocks))
        if body not in robots:
            # An object has come as far as the last of its pushes that has begun.
            for leg in np.flatnonzero(replay.legs.body == body)[1:]:
                pusher, start = replay.legs.partner[leg], replay.legs.t[leg]
                reached = np.minimum(clocks[:, pusher], start + replay.legs.duration[leg])
                times = np.where(reached > start + 1e-6, reached, times)
                partners.add((pusher, body))
        shapes.append(shapely.polygons(place(outline, replay.poses(body, times))))
    pairs = set(itertools.combinations(range(len(shapes)), 2)) - partners
    return min(shapely.distance(shapes[a], shapes[b]).min() for a, b in pairs)


@pytest.fixture(scope="module")
def convoy(written):
    """Three cars nose to tail, at exactly the clearance."""
    return written({f"r{i}": ((2 - 0.51 * i, 1, 0), [(1.5, 0)]) for i in range(3)})


@pytest.fixture(scope="module")
def roundabout(written):
    """Four cars that each cross the next one's path: the classic deadlock."""
    starts = [(2, 2.6, 0), (3.4, 2, math.pi / 2), (4, 3.4, math.pi), (2.6, 4, -math.pi / 2)]
    return written({f"r{i}": (start, [(2, 0)]) for i, start in enumerate(starts)})


@pytest.fixture(scope="module")
def swing(written, rover):
    """A differential drive turns in place between two cars that pass within its corners' reach."""
    cars = {"r1": ((1, 1.33, 0), [(1.5, 0)]), "r3": ((1, 0.67, 0), [8.0, (1.5, 0)])}
    return written(cars | {"r2": ((2, 1, 0), [7.0, ("turn", math.pi)])}, models={"r2": rover})


@pytest.mark.parametrize("name", ["crossing", "convoy", "roundabout", "swing"])
@pytest.mark.parametrize("seed", range(4))
def test_any_delays_are_safe_and_end(request, name, seed):
    plan = request.getfixturevalue(name)
    assert least_gap(plan, run_erratically(plan, seed)) > 0.015


def test_the_second_robot_waits_just_short_of_the_crossing(crossing):
    order = PassingOrder(crossing)
    # r2's load comes within the clearance of r1's side after 0.43 m.
    assert 0.28 < order.limit("r2", {"r1": 0.0}) < 0.43
    assert order.limit("r2", {"r1": 1.5}) == math.inf


def test_the_first_robot_never_waits(crossing):
    assert PassingOrder(crossing).limit("r1", {}) == math.inf


def test_a_robot_waits_for_an_object_to_be_taken_away(written):
    remover = (1, 2, 0), [(0.6, 0), (1.5, 0, "b1")]
    passer = (2.035, 0.5, math.pi / 2), [15.0, (2, 0)]
    assert PassingOrder(written({"r1": remover, "r2": passer})).limit("r2", {}) < 1.065


def test_an_object_is_not_set_down_before_a_late_robot_has_passed(written):
    passer = (3, 1, math.pi / 2), [(2, 0)]
    bringer = (1, 2, 0), [5.0, (0.1, 0), (1.3, 0, "b1")]
    order = PassingOrder(written({"r1": passer, "r2": bringer}))
    assert order.limit("r2", {"r1": 0.0}) < 1.35
    assert order.limit("r2", {"r1": 2.0}) == math.inf


@pytest.mark.parametrize("name", ["crossing", "convoy", "roundabout", "swing"])
def test_robots_that_are_on_time_are_not_held_up(request, name):
    plan = request.getfixturevalue(name)
    order = PassingOrder(plan)
    paths = reference_paths(plan)
    for time in np.arange(0, plan.makespan, 0.1):
        progress = {robot: path.due(time) for robot, path in paths.items()}
        assert all(order.limit(robot, progress) >= progress[robot] for robot in paths)


def test_a_turn_in_place_waits_and_is_waited_for(swing):
    order, whole = PassingOrder(swing), reference_paths(swing)["r2"].length
    assert order.limit("r2", {}) < whole / 10
    assert order.limit("r3", {"r2": whole / 2}) < 0.45
    assert order.limit("r2", {"r1": 1.5}) == order.limit("r3", {"r2": whole}) == math.inf


@pytest.mark.parametrize(("delay", "short"), [(3.0, 0.1), (0.0, 0.01)])
def test_a_last_push_stops_short_until_those_before_it_have_ended(written, demand, delay, short):
    scripts = {"r1": ((1, 1, 0), [(1, 0, "b1")]), "r2": ((1, 4, 0), [delay, (1, 0, "b2")])}
    order = PassingOrder(demand(written(scripts), b2={"after": ("b1",)}))
    assert order.limit("r2", {"r1": 0.999}) == pytest.approx(1 - short)
    assert order.limit("r2", {"r1": 1.0}) == order.limit("r1", {}) == math.inf


def test_pushes_that_end_together_nose_to_tail_do_not_deadlock(written, demand):
    scripts = {"r1": ((1, 1, 0), [(1, 0, "b1")]), "r2": ((1.6601, 1, 0), [(1, 0, "b2")])}
    plan = demand(written(scripts), b2={"after": ("b1",)})
    for seed in range(4):
        first, second = (run_erratically(plan, seed) < plan.makespan - 1e-6).sum(axis=0)
        assert first <= second
