"""Scenes with robots of their own models, robots' goals, `pushers` and `after`."""

from dataclasses import fields, replace

import pytest

import multipush_jax as mp
from planner_np.model.demands import demands_of, least_reverse, may_push
from planner_np.model.parts import ModelOverrides

ROVER = {"drive": "differential", "front": 0.14, "rear": 0.18, "width": 0.3}


ALL_BY_CAR = {"first": {"pushers": ["car"]}, "second": {"pushers": ["car"]}}


def job(car=(), rover=(), first=(), second=(), **keys):
    return {
        "workspace": {"width": 6, "height": 6, "obstacles": [[[5, 5], [6, 5], [6, 6], [5, 6]]]},
        "robots": [
            {"name": "car", "start": [1, 1, 0], **dict(car)},
            {"name": "rover", "start": [1, 5, 0], "model": ROVER, **dict(rover)},
        ],
        "objects": [
            {"start": [2, 2, 0], "goal": [4, 2, 0], **dict(first)},
            {"start": [2, 4, 0], "goal": [4, 4], **dict(second)},
        ],
        **keys,
    }


def test_every_key_of_a_model_can_be_overridden():
    assert [f.name for f in fields(ModelOverrides)] == [f.name for f in fields(mp.RobotModel)]


def test_a_robots_model_overrides_the_teams_key_by_key():
    car, rover = mp.Scene.from_dict(job(robot_model={"push_speed": 0.1, "width": 0.2})).models
    assert (car.width, car.push_speed, car.is_differential) == (0.2, 0.1, False)
    assert (rover.width, rover.push_speed, rover.is_differential) == (0.3, 0.1, True)


def test_a_whole_model_overrides_with_its_defaults_too():
    robots = [mp.Robot((1, 1, 0), model=mp.RobotModel(), goal="start")]
    scene = mp.Scene(mp.Workspace(3, 3), robots, robot_model=ROVER)
    assert scene.models == (mp.RobotModel(),)


def test_a_scene_is_written_as_it_was_asked():
    data = job({"goal": "start"}, {"goal": [3, 3]}, {"pushers": ["car"]}, {"after": ["b1"]})
    scene = mp.Scene.from_dict(data)
    written = scene.to_dict()
    assert [robot["goal"] for robot in written["robots"]] == ["start", [3, 3]]
    assert written["robots"][1]["model"] == ROVER and "model" not in written["robots"][0]
    assert mp.Scene.from_dict(written) == scene == replace(scene)
    assert demands_of(scene) == ["model", "drive", "goal", "pushers", "after"]


def test_a_cut_team_keeps_the_pushers_that_were_asked_for():
    scene = mp.Scene.from_dict(job(first={"pushers": ["rover"]})).with_team(1)
    assert (scene.objects[0].pushers, scene.absent) == (("rover",), ("rover",))
    assert mp.Scene.from_dict(scene.to_dict()) == scene
    assert may_push(scene.with_team(2)).tolist() == [[False, True]] * 2


def test_added_robots_get_the_teams_model_and_no_goal():
    scene = mp.Scene.from_dict(job(rover={"goal": "start"})).with_team(3)
    assert (scene.models[2], scene.robots[2].goal) == (mp.RobotModel(), None)


def test_only_robots_with_goals_may_do_without_objects():
    assert mp.Scene.from_dict(job({"goal": [3, 3]}, objects=None)).objects == ()
    with pytest.raises(mp.InputError, match="'objects' is missing"):
        mp.Scene.from_dict(job(objects=None))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (job(first={"after": ["b2"]}, second={"after": ["b1"]}), "circle: b1 after b2 after b1"),
        (job(first={"after": ["b1"]}), "circle: b1 after b1"),
        (job(first={"after": ["car"]}), r"objects\[0\].after\[0\]: no object is named 'car'"),
        (job(first={"pushers": ["rovr"]}), "no robot is named 'rovr'; did you mean 'rover'"),
        (job(first={"pushers": []}), "pushers: is empty"),
        (job(first={"pushers": "car"}), "must be a list of names"),
        (job({"goal": [3, 3, 0]}, {"goal": [3.1, 3]}), "goal of robot rover overlaps the goal of"),
        (job({"goal": [4, 2, 0]}), "goal of object b1 overlaps the goal of robot car"),
        (job({"goal": [5.5, 5.5]}), "goal of robot car overlaps obstacle 1"),
        (job({"goal": [5.9, 1, 0]}), "goal of robot car reaches outside"),
        (job({"goal": "home"}), r"robots\[0\].goal: must be .*'start'"),
        (job({"model": {"drive": "tank"}}), "must be 'ackermann' or 'differential'"),
        (job({"model": {"max_revers": 1}}), "did you mean 'max_reverse'"),
        (
            job({"model": {"max_reverse": 0.1}}, **ALL_BY_CAR),
            r"model.max_reverse: 0.1 m is too short to leave",
        ),
        (
            job(robot_model={"max_reverse": 0}, **ALL_BY_CAR),
            "robot_model.max_reverse: 0 m is too short",
        ),
        (job(absent=["car"]), "robot car is in the team"),
    ],
)
def test_what_cannot_be_meant_is_refused_with_its_cause(data, message):
    with pytest.raises(mp.InputError, match=message):
        mp.Scene.from_dict(data)


def test_a_robot_that_delivers_nothing_need_never_reverse():
    only_rover = {"pushers": ["rover"]}
    data = job({"model": {"max_reverse": 0}}, first=only_rover, second=only_rover)
    assert mp.Scene.from_dict(data).models[0].max_reverse == 0


def test_a_car_needs_more_room_to_leave_a_load_than_a_rover():
    assert least_reverse(mp.RobotModel(), 0.03) == pytest.approx(0.2, abs=0.005)
    assert least_reverse(mp.RobotModel(**ROVER), 0.03) == pytest.approx(0.088, abs=0.001)
