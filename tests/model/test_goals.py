import math
import threading
import time

import numpy as np
import pytest

from multipush_jax import InputError, Object, Robot, RobotModel, Scene, Workspace
from planner_np.model import matching
from planner_np.model.goals import arrivals
from planner_np.model.matching import assignment


def region(x, y, width, height):
    return {"inside": [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]}


def scene_of(*goals, room=None, **shared):
    objects = [Object((1 + 0.5 * i, 1, 0), goal, **shared) for i, goal in enumerate(goals)]
    return Scene(room or Workspace(6, 6), [Robot((0.5, 3, 0))], objects)


def test_an_assignment_gives_each_row_its_column():
    assert assignment([[1, 2, 9], [1, 9, 9]]).tolist() == [1, 0]


@pytest.mark.parametrize("seconds", [-1, 0.01])
def test_an_assignment_keeps_its_deadline(seconds, monkeypatch):
    may_end = threading.Event()
    monkeypatch.setattr(matching, "linear_sum_assignment", lambda costs: may_end.wait(60))
    with pytest.raises(TimeoutError):
        assignment(np.ones((3, 3)), time.perf_counter() + seconds)
    may_end.set()


def test_a_group_is_matched_as_a_whole_not_nearest_first():
    scene = scene_of((3, 3), (3.2, 3), (5, 5, 0), group="red")
    found = arrivals(scene, [(3.11, 3, 0), (5, 5.003, math.pi / 2), (3.3, 3, 0)])
    assert [arrival.taken for arrival in found] == [0, 2, 1]
    assert [arrival.miss for arrival in found] == pytest.approx([0.11, 0.003, 0.1])


@pytest.mark.parametrize(
    ("shape", "turn"),
    [
        ({}, 0.1),
        ({"size": (0.3, 0.1)}, math.pi / 2 - 0.1),
        ({"polygon": [(0, 0), (0.3, 0), (0, 0.1)]}, math.pi / 2 + 0.1),
        ({"polygon": [(0, 0), (0.1, 0), (0.2, 0), (0.2, 0.2), (0, 0.2)]}, 0.1),
    ],
)
def test_the_heading_error_allows_for_symmetry(shape, turn):
    (arrival,) = arrivals(scene_of((3, 3, 0), **shape), [(3, 3, math.pi / 2 + 0.1)])
    assert arrival.turn == pytest.approx(turn)


def test_a_side_may_stick_out_of_a_concave_region_though_no_corner_does():
    notched = {
        "inside": [(2, 2), (4, 2), (4, 4), (3.05, 4), (3.05, 3), (2.95, 3), (2.95, 4), (2, 4)]
    }
    found = arrivals(scene_of(notched, notched, "anywhere"), [(3, 3.5, 0), (3, 2.5, 1), (9, 9, 9)])
    assert [arrival.miss for arrival in found] == pytest.approx([0.05, 0, 0], abs=0.001)
    assert {arrival.turn for arrival in found} == {None}


@pytest.mark.parametrize(
    ("goals", "shared", "message"),
    [
        (["anywhere"], {"group": "a"}, "a group shares poses and places"),
        ([region(2, 2, 1, 1)], {"group": "a"}, "b1 is a region"),
        ([(3, 3)], {"group": ""}, "group: is empty"),
        ([region(2, 2, 0.12, 2)], {}, "too small: object b1 does not fit"),
        ([region(2, 2, 0.3, 0.3)], {"size": (0.1, 0.6)}, "too small: object b1 does not fit"),
        ([region(2, 2, 0.3, 0.3)] * 5, {}, "too small for its 5 objects"),
        ([region(5.9, 2, 1, 1)], {}, "too small"),
        ([region(7, 2, 1, 1)], {}, "outside the free space"),
        ([{"inside": [(2, 2), (3, 3), (3, 2), (2, 3)]}], {}, "goal.inside: .* crosses itself"),
        ([{"inside": [(2, 2), (3, 3)]}], {}, r"goal.inside: must be three or more \[x, y\]"),
        ([{"insde": []}], {}, "goal.insde: unknown key; did you mean 'inside'"),
        (["anyhwere"], {}, r"goal: must be \[x, y, yaw\] or \[x, y\] or {inside: …} or 'anywhere'"),
    ],
)
def test_an_open_goal_that_cannot_be_meant_is_refused(goals, shared, message):
    with pytest.raises(InputError, match=message):
        scene_of(*goals, **shared)


def test_a_region_that_just_holds_its_objects_is_accepted():
    assert len(scene_of(*[region(2, 2, 0.31, 0.31)] * 4).objects) == 4


def test_a_group_is_of_one_shape_however_that_is_written():
    first = Object((1, 1, 0), (3, 3), group="a")
    Scene(
        Workspace(6, 6),
        [Robot((1, 3, 0))],
        [first, Object((2, 1, 0), (4, 4), "", (0.15,) * 2, group="a")],
    )
    with pytest.raises(InputError, match="'a' must be of one shape, but object b2 differs"):
        Scene(
            Workspace(6, 6),
            [Robot((1, 3, 0))],
            [first, Object((2, 1, 0), (4, 4), "", 0.2, group="a")],
        )


def test_the_newer_keys_are_written_only_when_they_are_used():
    plain = scene_of((3, 3)).to_dict()
    assert list(plain["workspace"]) == ["width", "height", "boundary", "obstacles"]
    assert list(plain["objects"][0]) == ["name", "start", "goal"]
    assert "bumper_friction" not in plain["robot_model"]
    objects = [
        Object((1, 1, 0), region(-1, -1, 1, 1)),
        Object((2, 1, 0), "anywhere"),
        Object((3, 1, 0), (3, 2), group=7),
    ]
    room, model = Workspace(6, 6, origin=(-2, -2)), RobotModel(bumper_friction=0.4)
    scene = Scene(room, [Robot((-1, 3, 0))], objects, model)
    assert Scene.from_dict(scene.to_dict()) == scene


def test_the_origin_moves_the_room():
    room = Workspace(6, 6, origin=(-3, 0))
    with pytest.raises(InputError, match=r"outside the workspace of 6 × 6 m from \(-3, 0\)"):
        scene_of((4, 4), room=room)
    assert scene_of((-2, 4), room=room).with_team(2).robots[1].start[0] < 0
