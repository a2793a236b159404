import math
import pickle
import warnings

import numpy as np
import pytest
import shapely

from planner_np.base.errors import InputError, InputWarning
from planner_np.model.frames import place
from planner_np.model.parts import Object, Robot, Workspace
from planner_np.model.scene import Scene

ROOM = Workspace(4, 4)
CAR = Robot((0.5, 0.5, 0))
CONCAVE = [[0, 0], [0.2, 0], [0.1, 0.05], [0.2, 0.2], [0, 0.2]]
BOW_TIE = [[0, 0], [0.2, 0.2], [0.2, 0], [0, 0.2]]


def test_lists_arrays_and_dicts_build_the_same_scene_as_tuples():
    plain = Scene(ROOM, (CAR,), (Object((2, 2, 0), (3, 3), size=(0.25, 0.5)),))
    loose = Scene(
        {"width": np.float32(4), "height": np.int64(4)},
        [{"start": [0.5, 0.5, 0]}],
        [Object(np.array([2, 2, 0]), [3, 3], size=np.array([0.25, 0.5]))],
    )
    assert loose == plain


def test_default_names_avoid_the_names_given():
    objects = [Object((x, 2, 0), (x, 3), name) for x, name in [(1, ""), (2, "b1"), (3, "")]]
    scene = Scene(ROOM, [CAR], objects)
    assert [body.name for body in scene.robots + scene.objects] == ["r1", "b2", "b1", "b3"]


def test_a_scene_survives_its_dict(data):
    scene = Scene.from_dict(data)
    assert Scene.from_dict(scene.to_dict()) == scene


def test_whole_turns_give_the_very_same_scene(data):
    clean = Scene.from_dict(data)
    data["robots"][0]["start"][2] += math.tau
    data["objects"][0]["goal"][2] -= 2 * math.tau
    assert Scene.from_dict(data) == clean


@pytest.mark.parametrize("yaw", [90, -45, 137.5])
def test_degrees_get_a_warning(yaw):
    with pytest.warns(InputWarning, match="looks like degrees"):
        Scene(ROOM, [Robot((2, 2, yaw))], [])


@pytest.mark.parametrize("yaw", [3.1416, 6, -9.1, 7 * math.pi])
def test_unwrapped_radians_get_no_warning(yaw):
    with warnings.catch_warnings(action="error"):
        scene = Scene(ROOM, [Robot((2, 2, yaw))], [])
    assert math.cos(scene.robots[0].start[2] - yaw) == pytest.approx(1)


def test_a_closed_clockwise_polygon_has_an_open_counter_clockwise_outline():
    item = Object((2, 2, 0), (3, 3), polygon=[[0, 0], [0, 1], [1, 0], [0, 0]])
    assert item.outline.tolist() == [[1, 0], [0, 1], [0, 0]]


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["clearence"], 0.1, "clearence: unknown key; did you mean 'clearance'?"),
        (["objects", 0, "Goal"], [1, 1], "objects[0].Goal: unknown key; did you mean 'goal'?"),
        (["clearance"], math.nan, "clearance: must be a number from 0 to 10,000, not nan"),
        (["clearance"], True, "clearance: must be a number"),
        (["clearance"], "0,03", "clearance: must be a number"),
        (["goal_tolerance"], 0, "goal_tolerance: must be a number above 0"),
        (["meta"], {"a": [math.inf]}, "meta.a[0]: must be a finite number"),
        (["robot_model"], {"push_radius": 0}, "robot_model.push_radius: must be a number from"),
        (["workspace", "boundary"], "wall", "must be 'walls' or 'overhang', not 'wall'"),
        (["workspace", "obstacles"], [BOW_TIE], "workspace.obstacles[0]: must be a simple polygon"),
        (["workspace", "obstacles"], [[[3, 3], [4, 3], [3.5, 5]]], "crate overlaps obstacle 1"),
        (["robots"], [], "robots: must be a list of one or more robots"),
        (["robots"], [{"start": [1, 1, 0]}] * 101, "has 101 entries; the limit is 100"),
        (["robots", 0, "start"], [1, 1], "robots[0].start: must be [x, y, yaw], not [1, 1]"),
        (["robots", 0, "start"], [0, 1, 0], "robot Zoë reaches outside the workspace"),
        (["robots", 0, "start"], [1.8, 2, 0], "object crate overlaps robot Zoë"),
        (["robots", 0, "name"], "a\0b", "holds a control character"),
        (["objects"], [{"start": [1, 1, 0], "goal": [1, 1]}] * 1001, "the limit is 1,000"),
        (["objects", 0], {"start": [2, 2, 0]}, "objects[0]: the key 'goal' is missing"),
        (["objects", 0, "size"], -0.1, "objects[0].size: must be a number from 0.001"),
        (["objects", 0, "polygon"], CONCAVE, "object crate is concave"),
        (["objects", 0, "polygon"], BOW_TIE, "crosses itself"),
        (["objects", 1, "polygon"], CONCAVE, "has both a size and a polygon"),
        (["objects", 1, "name"], "crate", "objects[1].name: repeated name 'crate'"),
        (["objects", 1, "start"], [2.1, 2, 0], "object tray overlaps object crate"),
        (["objects", 1, "goal"], [3.5, 4], "of object tray overlaps the goal of object crate"),
        (["objects", 1, "goal"], [1, 6], "the goal of object tray reaches outside"),
        (["format"], "multipush-scene/2", "is newer than 'multipush-scene/1'"),
        (["format"], "other", "format: must be 'multipush-scene/1'"),
    ],
)
def test_a_fault_gets_the_same_message_in_code_and_in_a_file(data, refusal, keys, value, message):
    part = data
    for key in keys[:-1]:
        part = part[key]
    part[keys[-1]] = value
    with pytest.raises(InputError) as caught:
        Scene.from_dict(data)
    assert message in str(caught.value)
    assert message in refusal(data)


def test_faults_of_type_and_of_layout_are_reported_together(data):
    data["clearance"] = -1
    data["objects"][0]["colour"] = "red"
    data["objects"][1]["start"] = [2, 2, 0]
    with pytest.raises(InputError) as caught:
        Scene.from_dict(data)
    places = {line.partition(":")[0] for line in str(caught.value).splitlines()}
    assert places == {"clearance", "objects[0].colour", "objects[1].start"}


def test_a_refusal_keeps_its_message_on_the_way_back_from_a_worker():
    with pytest.raises(InputError) as caught:
        Scene.from_dict({})
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_bodies_may_touch_and_a_goal_may_lie_under_a_robot():
    objects = [Object((0.935, 0.5, 0), (0.6, 0.5, 0)), Object((1.085, 0.5, 0), (0.75, 0.5, 0))]
    assert len(Scene(ROOM, [CAR], objects).objects) == 2


def test_with_overhang_an_object_may_lie_outside_as_far_as_a_bumper_reaches():
    room, car = Workspace(4, 4, "overhang"), Robot((0, 0, 0))
    assert Scene(room, [car], [Object((2, 2, 0), (4.3, 4, 0))]).objects[0].goal[0] == 4.3
    with pytest.raises(InputError, match="outside"):
        Scene(room, [car], [Object((2, 2, 0), (4.5, 4, 0))])


def test_a_larger_team_begins_with_the_smaller_one(data):
    scene = Scene.from_dict(data)
    assert scene.with_team(8).with_team(3) == scene.with_team(3)
    assert scene.with_team(8).with_team(1) == scene


def test_added_robots_stand_along_the_edge_clear_of_starts_and_goals(data):
    data["objects"][0]["goal"] = [4, 5, 0]
    scene = Scene.from_dict(data).with_team(12)
    cars = [shapely.Polygon(place(scene.robot_model.outline, r.start)) for r in scene.robots]
    goal = shapely.Polygon(place(scene.objects[0].outline, scene.objects[0].goal))
    edge = shapely.box(0, 0, 4.5, 5.5).exterior
    for i, car in enumerate(cars[1:], 1):
        assert car.distance(edge) < 0.5
        assert shapely.distance(car, [*cars[:i], goal]).min() > scene.clearance


def test_a_team_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="room along its edge"):
        Scene(Workspace(1.2, 1.2), [CAR], []).with_team(10)


def test_too_many_objects_are_refused_before_any_is_looked_at():
    with pytest.raises(InputError, match=r"^objects: has 5,000 entries; the limit is 1,000$"):
        Scene(Workspace(4, 4), [Robot((1, 1, 0))], [object()] * 5000)


@pytest.mark.parametrize("size", [0, 101, 2.5, True])
def test_a_team_size_out_of_range_is_refused(size):
    with pytest.raises(InputError, match="from 1 to 100"):
        Scene(ROOM, [CAR], []).with_team(size)
