"""Nav2's keep-out masks."""

import numpy as np
import pytest
import shapely
from PIL import Image

import multipush_jax as mp

KEYS = "resolution: 0.1, origin: [1, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.2"
BODIES = "robots: [{start: [0.5, 1, 0]}]\nobjects: [{start: [5, 1, 0], goal: [5, 3]}]\n"


@pytest.fixture
def job(tmp_path):
    """A scene with a mask of those pixels, whose top left corner is at (1, 2)."""

    def load(pixels, room="width: 7, height: 5", bodies=BODIES):
        Image.fromarray(np.uint8(pixels)).save(tmp_path / "mask.png")
        (tmp_path / "mask.yaml").write_text(f"{{image: mask.png, {KEYS}}}")
        (tmp_path / "job.yaml").write_text(f"workspace: {{{room}, keepout: mask.yaml}}\n{bodies}")
        return mp.load_scene(tmp_path / "job.yaml")

    return load


def ring():
    pixels = np.full((20, 20), 254)
    pixels[5:15, 5:15], pixels[8:12, 8:12], pixels[:, 19] = 0, 254, 205
    return pixels


def solid(scene):
    return shapely.union_all([shapely.Polygon(each) for each in scene.workspace.obstacles])


def test_exactly_the_occupied_cells_become_obstacles_and_the_plan_keeps_them(job, tmp_path):
    scene = job(ring())
    expected = shapely.box(1.5, 0.5, 2.5, 1.5) - shapely.box(1.8, 0.8, 2.2, 1.2)
    assert (solid(scene) ^ expected).area < 1e-9
    mp.plan(scene, method="greedy").save(tmp_path / "plan.json")
    (tmp_path / "mask.yaml").unlink()
    assert (plan := mp.load_plan(tmp_path / "plan.json")).solved and plan.scene == scene


def test_a_mask_adds_to_a_map(job, tmp_path):
    Image.new("L", (80, 50), 254).save(tmp_path / "lab.png")
    (tmp_path / "lab.yaml").write_text(f"{{image: lab.png, {KEYS.replace('[1,', '[0,')}}}")
    covered = solid(job(ring(), "map: lab.yaml"))
    assert shapely.contains_xy(covered, [1.6, 2, -0.05], 1).tolist() == [True, False, True]


def test_an_empty_mask_changes_nothing(job):
    assert job(np.full((20, 20), 254)).workspace == mp.Workspace(7, 5)


def test_a_body_in_a_closed_area_is_refused(job):
    with pytest.raises(mp.InputError, match=r"line 3.*object b1 overlaps a keep-out area"):
        job(ring(), bodies=BODIES.replace("[5, 1, 0]", "[1.6, 1, 0]"))


@pytest.mark.parametrize("more", ["", "  - {start: [6, 4, 0], goal: [6, 3], size: big}\n"])
def test_no_fault_hides_another(job, tmp_path, more):
    Image.new("L", (80, 50), 254).save(tmp_path / "lab.png")
    (tmp_path / "lab.yaml").write_text(f"{{image: lab.png, {KEYS.replace('[1,', '[0,')}}}")
    starts = ["1.6, 1", "9, 1", "4, 4"]
    objects = "".join(f"  - {{start: [{each}, 0], goal: anywhere}}\n" for each in starts)
    room = "map: lab.yaml, obstacles: [[[3, 3], [5, 3], [4, 4.5]]]"
    with pytest.raises(mp.InputError) as error:
        job(ring(), room, f"robots: [{{start: [0.5, 1, 0]}}]\nobjects:\n{objects}{more}")
    causes = ["overlaps a keep-out area", "reaches outside the map", "overlaps obstacle 1"]
    assert all(f"{n} {cause}" in str(error.value) for n, cause in enumerate(causes, 1))
    assert ("size" in str(error.value)) == bool(more)


def test_a_missing_mask_is_named():
    with pytest.raises(mp.InputError, match=r"workspace.keepout: .*nowhere.yaml"):
        mp.Scene(mp.Workspace(7, 5, keepout="nowhere.yaml"), [mp.Robot((1, 1, 0))], [])
