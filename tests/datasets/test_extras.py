"""`multipush generate KIND --with EXTRA`, and the kind `traffic`."""

from dataclasses import replace

import pytest

from multipush_jax.cli import main
from planner_np.base.errors import InputError
from planner_np.datasets import KINDS, draw_kind
from planner_np.datasets.extras import EXTRAS
from planner_np.files import load_scenes
from planner_np.model.demands import demands_of
from tests.datasets.test_kinds import MANUAL, generate

KEYS = {
    "differential": ["drive"],
    "mixed": ["model", "drive"],
    "max-reverse": ["max_reverse"],
    "home": ["goal"],
    "pushers": ["pushers"],
    "ordered": ["after"],
}


def job(scene):
    objects = [replace(item, pushers=None, after=None) for item in scene.objects]
    return scene.name, scene.meta, [robot.start for robot in scene.robots], objects


@pytest.mark.parametrize("extra", EXTRAS)
def test_an_extra_adds_its_keys_to_the_same_job_and_is_documented(extra):
    scene = draw_kind("walls", 0, extras=[extra])
    assert demands_of(scene) == KEYS[extra]
    assert job(scene) == job(draw_kind("walls", 0))
    assert extra in main.commands["generate"].help
    assert f"| `{extra}` |" in MANUAL.read_text("utf-8")


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_takes_all_extras_at_once(kind):
    scene = draw_kind(kind, 3, 4, 2, extras=EXTRAS)
    assert {"model", "drive", "max_reverse", "pushers"} <= set(demands_of(scene))


@pytest.mark.parametrize("kind", ["buildings", "widening-doors", "pallets"])
def test_generate_adds_extras_to_the_jobs_that_it_draws_without_them(kind, tmp_path):
    def scenes(flags):
        assert generate(tmp_path, f"{kind} --count 1 --objects 3 --robots 2 {flags}").exit_code == 0
        return load_scenes(tmp_path / f"{kind}.jsonl")

    plain, varied = scenes(""), scenes("--with ordered --with home")
    assert list(map(job, plain)) == list(map(job, varied))
    assert all(demands_of(scene) == ["goal", "after"] for scene in varied)
    assert len({scene.objects for scene in varied}) == 1


def test_pushers_are_in_the_room_of_their_object():
    for seed in range(5):
        scene = draw_kind("apart", seed, robots=4, extras=["pushers"])
        walls = [corners[0][0] for corners in scene.workspace.obstacles]
        rooms = {b.name: sum(x < b.start[0] for x in walls) for b in scene.robots + scene.objects}
        pairs = [(item.name, robot) for item in scene.objects for robot in item.pushers or ()]
        assert pairs and all(rooms[item] == rooms[robot] for item, robot in pairs)


def test_a_robot_that_starts_on_an_objects_goal_does_not_go_home():
    scenes = [draw_kind("dense", seed, extras=["home"]) for seed in range(3)]
    assert {robot.goal for scene in scenes for robot in scene.robots} == {"start", None}


def test_traffic_has_goals_for_a_hundred_robots_and_no_objects():
    scene = draw_kind("traffic", 0, robots=100, extras=["home", "ordered", "pushers"])
    assert scene.objects == () and [len(robot.goal) for robot in scene.robots] == [3] * 100


def test_one_name_is_not_taken_for_a_list_of_extras():
    with pytest.raises(InputError, match=r"such as \['home'\]"):
        draw_kind("walls", 0, extras="home")
