"""The kinds of scene, and `multipush generate KIND`. Building a scene checks that it is sound."""

import itertools
import json
from pathlib import Path

import pytest
import shapely
from click.testing import CliRunner
from PIL import Image

from multipush_jax.cli import main
from planner_np.base.errors import InputError
from planner_np.datasets import KINDS, draw_kind, draw_scene
from planner_np.files import load_scenes
from planner_np.model.frames import place

MANUAL = Path(__file__).parents[2] / "docs/reference/generated-scenes.md"


def generate(folder, words):
    return CliRunner().invoke(main, ["generate", *words.split(), "--out", str(folder)])


def free_floor(scene):
    room = scene.workspace
    return shapely.box(*room.bounds) - shapely.union_all([*map(shapely.Polygon, room.obstacles)])


def parts_for(scene, width):
    """The pieces of floor within which a disc of that width can move."""
    return shapely.get_parts(free_floor(scene).buffer(-width / 2))


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_scene_of_the_usual_size(kind):
    scene, (fewest, most) = draw_kind(kind, 0), KINDS[kind].objects
    assert scene == draw_kind(kind, 0) != draw_kind(kind, 1)
    assert fewest <= len(scene.objects) <= most


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("objects", "robots"), [(1, 2), (37, 9)])
def test_any_size_can_be_asked_for(kind, objects, robots):
    scene = draw_kind(kind, 2, objects, robots)
    assert (len(scene.objects), len(scene.robots)) == (objects, robots)


@pytest.mark.parametrize(("objects", "robots"), [(140, 16), (300, 34)])
def test_a_large_scatter_has_the_papers_density_and_a_team_to_match(objects, robots):
    scene = draw_kind("scatter", 0, objects)
    area = scene.workspace.width * scene.workspace.height
    assert objects / area == pytest.approx(14 / (4.5 * 5.5), rel=0.01)
    assert len(scene.robots) == robots


def test_the_papers_draws_are_those_of_the_release():
    last = draw_scene(0, 26).objects[-1]
    assert (last.start, last.goal) == ((1.945, 1.9263, -1.4004), (0.3857, 1.7552, -0.6236))


@pytest.mark.parametrize("kind", ["doors", "corridor", "aisles", "buildings", "shapes"])
def test_every_errand_has_a_way_wider_than_a_robot(kind):
    for seed in range(3):
        scene = draw_kind(kind, seed)
        largest = max(parts_for(scene, 0.6), key=lambda part: part.area)
        ends = [pose[:2] for box in scene.objects for pose in (box.start, box.goal)]
        assert largest.distance(shapely.points(ends)).max() < 0.2


def test_rooms_apart_each_have_a_robot_and_keep_their_objects():
    for seed in range(5):
        scene = draw_kind("apart", seed)
        rooms = parts_for(scene, 0.1)
        assert len(rooms) > 1
        for room in rooms:
            assert any(shapely.contains_xy(room, *robot.start[:2]) for robot in scene.robots)
            for box in scene.objects:
                start, goal = room.contains(shapely.points([box.start[:2], box.goal[:2]]))
                assert start == goal


def test_some_clutter_lies_on_a_goal():
    boxes = draw_kind("clutter", 0).objects
    clutter = [shapely.Polygon(place(b.outline, b.start)) for b in boxes if b.goal == "anywhere"]
    goals = [shapely.Point(box.goal[:2]) for box in boxes if box.target]
    assert 0 < shapely.union_all(clutter).contains(goals).sum() < len(goals)


def test_a_series_changes_nothing_but_its_door(tmp_path):
    generate(tmp_path, "widening-doors --count 1 --robots 5")
    series = load_scenes(tmp_path / "widening-doors.jsonl")
    assert len(series) == 6
    for narrow, wide in itertools.pairwise(series):
        assert (narrow.robots, narrow.objects) == (wide.robots, wide.objects)
        assert free_floor(wide).contains(free_floor(narrow))
        assert narrow.meta["door"] < wide.meta["door"]


@pytest.mark.parametrize("flag", ["--wings 10", "--resolution 0.0158"])
def test_a_building_can_have_many_times_the_cells_around_the_same_job(flag, tmp_path):
    def made(folder, flags):
        generate(folder, f"buildings --count 1 {flags}")
        with Image.open(folder / "buildings-001.png") as image:
            free = image.histogram()[254]
        return json.loads((folder / "buildings.jsonl").read_text()), free

    (job, free), (same_job, more) = made(tmp_path / "usual", ""), made(tmp_path / "large", flag)
    assert job == same_job and more / free == pytest.approx(10, rel=0.05)
    assert load_scenes(tmp_path / "usual" / "buildings.jsonl")[0].workspace.obstacles


def test_a_smaller_count_gives_the_first_of_a_larger_and_a_seed_others(tmp_path):
    def scenes(flags):
        assert generate(tmp_path, f"walls pallets --objects 3 {flags}").exit_code == 0
        return load_scenes(tmp_path / "pallets.jsonl")

    assert scenes("--count 2") == scenes("--count 3")[:2] != scenes("--count 2 --seed 1")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("palets", "did you mean 'pallets'"),
        ("test --objects 5", "--objects applies to kinds only"),
        ("walls --with hom", "did you mean 'home'"),
        ("test --with home", "--with applies to kinds only"),
        ("halls --wings 2", "'buildings' only"),
        ("apart --robots 1", "at least 2 robots"),
    ],
)
def test_generate_refuses_what_it_cannot_mean(words, cause, tmp_path):
    result = generate(tmp_path, words)
    assert result.exit_code == 2 and cause in result.stderr


@pytest.mark.parametrize(
    ("call", "cause"),
    [(("hall", 0), "'halls'"), (("walls", 0, 0), "objects"), (("walls", 0, 3, 101), "robots")],
)
def test_draw_kind_refuses_unknown_kinds_and_sizes(call, cause):
    with pytest.raises(InputError, match=cause):
        draw_kind(*call)


@pytest.mark.parametrize("kind", KINDS)
def test_the_help_and_the_manual_know_each_kind(kind):
    low, high = KINDS[kind].objects
    assert kind in main.commands["generate"].help
    assert f"| `{kind}` | {low if low == high else f'{low}–{high}'} |" in MANUAL.read_text("utf-8")
