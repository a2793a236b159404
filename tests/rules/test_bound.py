import itertools
import math

import numpy as np
import pytest
import shapely

from planner_np.model.frames import arc, compose, place, seen_from
from planner_np.model.parts import Object, Robot, RobotModel, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene
from planner_np.rules.bound import lower_bound
from planner_np.rules.check import check_plan

ROOM = Workspace(80, 40)
DOCKED = 0.435  # from the axle to the centre of a default box on the bumper
OUTLINES = {
    "square": [(0, 0), (0.15, 0), (0.15, 0.15), (0, 0.15)],
    "plank": [(-0.3, -0.04), (0.3, -0.04), (0.3, 0.04), (-0.3, 0.04)],
    "triangle": [(0, 0), (0.3, 0), (0.1, 0.2)],
    "hexagon": [
        (0.1 * math.cos(k * math.pi / 3), 0.1 * math.sin(k * math.pi / 3)) for k in range(6)
    ],
}


def lane(y, approach=1.0, push=2.0):
    """A robot with a box straight ahead, whose goal lies straight beyond."""
    x = 1 + DOCKED + approach
    return Robot((1, y, 0)), Object((x, y, 0), (x + push, y, 0))


def test_the_bound_of_a_straight_push_is_nearly_its_time():
    robot, box = lane(5)
    optimum = 1 / 0.2 + (2 - 0.01) / 0.15
    assert 0.98 * optimum < lower_bound(Scene(ROOM, [robot], [box])) <= optimum


def test_the_bound_of_parallel_pushes_is_nearly_the_longest():
    robots, boxes = zip(lane(5), lane(10, 2, 4), lane(15), strict=True)
    optimum = 2 / 0.2 + (4 - 0.01) / 0.15
    assert 0.98 * optimum < lower_bound(Scene(ROOM, robots, boxes)) <= optimum


def test_the_bound_of_a_tight_turn_is_nearly_its_time():
    start, length = (5, 5, 0), 1.43 * math.pi / 4
    goal = compose(compose(start, arc(1 / 1.43, length)), (DOCKED, 0, 0))
    scene = Scene(ROOM, [Robot(start)], [Object((5 + DOCKED, 5, 0), goal)])
    assert 0.96 * length / 0.15 < lower_bound(scene) <= length / 0.15


def test_turning_on_the_spot_costs_the_turn_at_the_push_radius():
    robot, box = lane(5, approach=0)
    scene = Scene(ROOM, [robot], [Object(box.start, (*box.start[:2], 0.7))], goal_tolerance=1e-4)
    assert lower_bound(scene) == pytest.approx(0.7 * 1.43 / 0.15, rel=0.08)


@pytest.mark.parametrize("goal", [(5, 5, math.pi / 2), (5.005, 5, 0), (5, 5)])
def test_an_object_at_its_goal_costs_nothing(goal):
    assert lower_bound(Scene(ROOM, [Robot((1, 1, 0))], [Object((5, 5, 0), goal)])) == 0


def test_one_robot_pays_for_every_push_and_for_the_way_between():
    (robot, first), (_, second) = lane(5), lane(5, approach=4)
    pushes, transits, pauses = 2 * 2 / 0.15, 2 * 1 / 0.2, 2 * 0.8
    assert lower_bound(Scene(ROOM, [robot], [first, second])) > 0.94 * (pushes + transits + pauses)


def test_the_bound_is_below_a_plan_that_uses_every_tolerance():
    robot, box = lane(5)
    scene = Scene(ROOM, [robot], [box])
    moves = Move(0, 0.9991 / 0.2, 0.9991, 0), Move(0.9991 / 0.2, 1.99 / 0.15, 1.99, 0, "b1")
    plan = Plan(scene, "test", True, {"r1": moves})
    assert check_plan(plan) is None
    assert lower_bound(scene) <= plan.makespan


def dockings(outline, model):
    """The object's pose as seen from a robot that pushes it, for each face."""
    centroid = shapely.get_coordinates(shapely.Polygon(outline).centroid)
    for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        turned = (0, 0, -math.pi / 2 - math.atan2(y1 - y0, x1 - x0))
        yield (
            model.front - place(outline, turned)[:, 0].min(),
            -place(centroid, turned)[0, 1],
            turned[2],
        )


@pytest.mark.parametrize("outline", OUTLINES.values(), ids=OUTLINES)
@pytest.mark.parametrize("builds", [[(0.36, 0.3)], [(0.36, 1.43)], [(0.1, 0.3), (0.8, 0.6)]])
def test_no_pushes_beat_the_bound_even_if_changing_face_or_robot_is_free(outline, builds):
    """Greedy zigzags swing the object on its lever, and so outrun the robot itself."""
    rng = np.random.default_rng(0)
    models = [RobotModel(front=front, push_radius=radius) for front, radius in builds]
    choices = [
        (offset, side / model.push_radius)
        for model in models
        for offset, side in itertools.product(dockings(outline, model), [-1, 0, 1])
    ]
    for step, steps in itertools.product([0.02, 0.1, 0.4], [1, 4, 25]):
        offsets = np.array([offset for offset, _ in choices])
        pushes = compose(arc([curvature for _, curvature in choices], step), offsets)
        poses = [np.array([20, 20, rng.uniform(-3, 3)])]
        for _ in range(steps):
            ends = compose(poses[-1], seen_from(offsets, pushes))
            poses.append(ends[ends[:, 0].argmax()])
        robots = [Robot(compose(poses[0], seen_from(offsets[0], (0, 0, 0))), model=models[0])]
        robots += [Robot((1, 1, 0), model=model) for model in models[1:]]
        for goal in (poses[-1] + (0.0099, 0, 0), poses[-1][:2]):
            item = Object(poses[0], goal, polygon=outline)
            assert lower_bound(Scene(ROOM, robots, [item])) <= step * steps / models[0].push_speed


def test_a_region_costs_the_push_to_its_near_side():
    robot, box = lane(5)
    near = box.goal[0] - 0.075
    goal = {"inside": [(near, 3), (near + 5, 3), (near + 5, 7), (near, 7)]}
    optimum = 1 / 0.2 + (2 - 0.01) / 0.15
    assert 0.95 * optimum < lower_bound(Scene(ROOM, [robot], [Object(box.start, goal)])) <= optimum


def test_a_group_costs_its_best_pairing():
    robots, (a, b) = zip(lane(5), lane(25), strict=True)
    crossed = [Object(a.start, b.goal, group="red"), Object(b.start, a.goal, group="red")]
    optimum = 1 / 0.2 + (2 - 0.01) / 0.15
    assert 0.95 * optimum < lower_bound(Scene(ROOM, robots, crossed)) <= optimum


def test_clutter_and_objects_on_each_others_goals_cost_nothing():
    robot, box = lane(5)
    others = [
        Object((9, 9, 0), "anywhere"),
        Object((20, 9, 0), (30, 9), group="red"),
        Object((30, 9, 0), (20, 9), group="red"),
    ]
    assert lower_bound(Scene(ROOM, [robot], others)) == 0
    assert lower_bound(Scene(ROOM, [robot], [box, *others])) <= 1 / 0.2 + (2 - 0.01) / 0.15


def test_out_of_time_the_bound_is_weaker_but_of_use(scene):
    assert 0.5 * lower_bound(scene) < lower_bound(scene, deadline=0) < lower_bound(scene)
