import io
import math
import pickle

import numpy as np
import pytest
import shapely
import yaml
from PIL import Image

from multipush_jax import InputError, Move, Object, Plan, Robot, Scene, Workspace, check_plan
from planner_np.files import holds_map, load_map, load_plan, load_scene, load_scenes
from planner_np.model.frames import place
from planner_np.model.occupancy import FREE, OCCUPIED, UNKNOWN

GREYS = np.array([[0, 205, 254], [255, 128, 254]], np.uint8)
KINDS = [[FREE, UNKNOWN, FREE], [OCCUPIED, UNKNOWN, FREE]]  # the bottom row first
SETTINGS = {
    "image": "lab.img",
    "resolution": 0.1,
    "origin": [-1, -2, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.25,
}


def encoded(pixels, mode=None, kind="PNG", **options):
    image, file = Image.fromarray(pixels), io.BytesIO()
    (image.convert(mode) if mode else image).save(file, kind, **options)
    return file.getvalue()


@pytest.fixture
def save_map(write):
    def save_map(image, **settings):
        write(image, "lab.img")
        return write(yaml.safe_dump(SETTINGS | settings), "lab.yaml")

    return save_map


@pytest.fixture
def lab(save_map):
    """6 × 4 m from (-1, -2), with a wall at x = 2 below y = 1, and unknown cells beyond x = 4."""
    greys = np.full((40, 60), 254, np.uint8)
    greys[10:, 30], greys[:, 50:] = 0, 205
    return save_map(encoded(greys))


IMAGES = {
    "binary PGM": b"P5\n# CREATOR: map_saver\n3 2\n# more\n255\n" + GREYS.tobytes(),
    "plain PGM": b"P2\r\n# by hand\r\n3 2 255\r\n0 205 254 # top\r\n255 128 254\r\n",
    "16-bit PGM": b"P5 3 2 65535\n" + (GREYS.astype(int) * 257).astype(">u2").tobytes(),
    "16-bit PNG": encoded(GREYS.astype(np.uint16) * 257),
    "BMP": encoded(GREYS, kind="BMP"),
    **{f"{mode} PNG": encoded(GREYS, mode) for mode in ("L", "P", "RGB", "LA", "RGBA")},
}


@pytest.mark.parametrize("image", IMAGES.values(), ids=IMAGES)
def test_every_format_gives_the_same_cells(save_map, image):
    assert load_map(save_map(image)).cells.tolist() == KINDS


@pytest.mark.parametrize(
    ("greys", "settings", "kinds"),
    [
        ([0, 128, 205, 255], {"negate": 1}, [FREE, UNKNOWN, UNKNOWN, OCCUPIED]),
        ([0, 255], {"negate": True, "comment": "from another tool"}, [FREE, OCCUPIED]),
        ([0, 128, 205, 255], {"mode": "Scale"}, [OCCUPIED, UNKNOWN, UNKNOWN, FREE]),
        ([0, 50, 100, 255], {"mode": "raw"}, [FREE, UNKNOWN, OCCUPIED, UNKNOWN]),
        ([191, 192], {}, [UNKNOWN, FREE]),
        ([0, 255], {"negate": "true"}, [FREE, OCCUPIED]),
    ],
)
def test_the_settings_decide_what_is_free(save_map, greys, settings, kinds):
    assert load_map(save_map(encoded(np.uint8([greys])), **settings)).cells.tolist() == [kinds]


def test_numbers_may_be_quoted(save_map):
    quoted = {key: str(value) for key, value in SETTINGS.items() if key != "image"}
    quoted["origin"] = ["-1", "-2.0", "0"]
    grid = load_map(save_map(IMAGES["L PNG"], **quoted))
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (KINDS, 0.1, (-1, -2, 0))


@pytest.mark.parametrize(("mode", "veiled"), [("trinary", FREE), ("scale", UNKNOWN)])
def test_transparent_cells_are_unknown(save_map, mode, veiled):
    image = encoded(np.uint8([[[255, 255], [255, 200], [255, 0]]]))
    assert load_map(save_map(image, mode=mode)).cells.tolist() == [[FREE, veiled, UNKNOWN]]


@pytest.mark.parametrize(
    ("image", "settings", "message"),
    [
        (IMAGES["binary PGM"][:-2], {}, "cut off"),
        (IMAGES["plain PGM"][:-9], {}, "cut off"),
        (IMAGES["RGB PNG"][:50], {}, "cut off"),
        (b"", {}, "not a PGM, PNG"),
        (b"P5 9000 9000 255\n", {}, "9,000 × 9,000 cells exceed the limit of 80,000,000"),
        (b"P5 90000 90000 255\n", {}, "the limit of 80,000,000"),
        (b"", {"image": "/home/me/lab.img"}, "no such file; did you mean 'lab.img'?"),
        (b"", {"free_thresh": None}, "the key 'free_thresh' is missing"),
        (b"", {"resolution": 0}, "resolution: must be a number from 0.001"),
        (b"", {"resolution": "0,05"}, "not the text '0,05'"),
        (b"", {"origin": [0, 0]}, "origin: must be [x, y, yaw]"),
        (b"", {"mode": "binary"}, "mode: must be 'trinary' or 'scale' or 'raw'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_map_is_refused_with_its_cause(save_map, refusal, data, image, settings, message):
    (folder := save_map(b"").parent).joinpath("lab.img").write_bytes(image)
    (folder / "lab.yaml").write_text(yaml.safe_dump(SETTINGS | settings))
    found = refusal(data | {"workspace": {"map": "lab.yaml"}})
    assert "workspace.map: " in found
    assert message in found


def test_an_image_is_decoded_once_until_it_changes(save_map, tmp_path):
    path = save_map(IMAGES["L PNG"])
    assert load_map(path) is load_map(path)
    (tmp_path / "lab.img").write_bytes(encoded(GREYS[:1]))
    assert load_map(path).cells.tolist() == KINDS[1:]


def test_a_map_is_not_a_scene(lab, write, data):
    assert holds_map(lab)
    assert not holds_map(write(data))
    with pytest.raises(InputError, match="a map, not a scene"):
        load_scenes(lab)
    with pytest.raises(InputError, match="a map, not a plan"):
        load_plan(lab)
    with pytest.raises(InputError, match="is an image"):
        load_scenes(lab.with_name("lab.img"))


def test_a_maps_path_is_relative_to_the_scenes_file(lab, write, tmp_path):
    (tmp_path / "jobs").mkdir()
    job = "workspace: {map: ../lab.yaml}\nrobots: [{start: [0, 0, 0]}]\nobjects: []"
    scene = load_scene(write(job, "jobs/job.yaml"))
    assert scene == Scene(Workspace(map=lab), [Robot((0, 0, 0))], [])
    assert scene.workspace.map is None
    assert scene.workspace.bounds == pytest.approx((-1.2, -2.2, 4.2, 2.2))


def test_a_plan_on_a_map_stands_alone(lab, tmp_path):
    pillar = ((3.0, 0.0), (3.2, 0.0), (3.0, 0.2))
    scene = Scene(Workspace(map=lab, obstacles=[pillar]), [Robot((0, 0, 0))], [])
    Plan(scene, "test", True, {"r1": ()}).save(tmp_path / "plan.json")
    lab.unlink()
    assert load_plan(tmp_path / "plan.json").scene == scene == pickle.loads(pickle.dumps(scene))
    assert scene.workspace.obstacles[0] == pillar


def test_a_rotated_origin_turns_the_map_about_its_corner(save_map):
    path = save_map(encoded(np.full((10, 30), 254, np.uint8)), origin=[1, 0, math.pi / 2])
    scene = Scene(Workspace(map=path), [Robot((0.5, 2, math.pi / 2))], [])
    assert scene.workspace.bounds == pytest.approx((-0.2, -0.2, 1.2, 3.2))


@pytest.mark.parametrize(
    ("start", "goal", "message"),
    [
        ((2, 0, 0), (1, 1), r"start: object b1 overlaps an occupied cell of the map, at \(2.04, "),
        ((1, 1, 0), (4.5, 0), "goal: the goal of object b1 overlaps an unknown cell"),
        ((1, 1, 0), (1, 2, 0), "outside the map, which has x from -1 to 5 and y from -2 to 2"),
        ((1, 1, 0), {"inside": [(4.2, 0), (5, 0), (5, 1)]}, "outside the free space"),
    ],
)
def test_a_pose_in_a_blocked_cell_is_refused(lab, start, goal, message):
    with pytest.raises(InputError, match=message):
        Scene(Workspace(map=lab), [Robot((0, 0, 0))], [Object(start, goal)])


@pytest.mark.parametrize("extra", [{"width": 4}, {"origin": (1, 1)}, {"boundary": "overhang"}])
def test_a_map_leaves_no_say_in_the_extent(lab, extra):
    with pytest.raises(InputError, match=f"workspace.{next(iter(extra))}: "):
        Scene(Workspace(map=lab, **extra), [Robot((0, 0, 0))], [])


@pytest.mark.parametrize(
    ("start", "valid"), [((0, -1.8525, 0), True), ((1.8525, -1.5, math.pi / 2), False)]
)
def test_a_start_beside_a_wall_frees_a_robot_from_those_rows_of_cells_only(lab, start, valid):
    scene = Scene(Workspace(map=lab), [Robot(start)], [])
    assert (check_plan(Plan(scene, "test", True, {"r1": (Move(0, 5, 1, 0),)})) is None) == valid


def test_added_robots_stand_clear_in_the_teams_room(save_map):
    greys = np.full((50, 100), 254, np.uint8)
    greys[:, 50] = 0
    room = Workspace(map=save_map(encoded(greys), origin=[0, 0, 0]))
    scene = Scene(room, [Robot((4, 2, 0))], [Object((8, 2, 0), "anywhere")])
    larger = scene.with_team(6)
    cars = shapely.polygons(place(scene.robot_model.outline, [r.start for r in larger.robots]))
    assert shapely.box(0.3, 0.3, 4.7, 4.7).covers(cars).all()
    assert larger.with_team(3) == scene.with_team(3)
    assert larger.workspace.obstacles is scene.workspace.obstacles
