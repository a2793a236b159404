from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import multipush_jax as mp
from planner_np.model.replay import Replay
from planner_np.view import animation, draw, palette, save_execution


@pytest.fixture(autouse=True)
def few_frames(monkeypatch):
    monkeypatch.setattr(animation, "FRAMES", 6)


def columns_with(image, colour):
    """The column of every pixel in that colour."""
    difference = np.asarray(image.convert("RGB")) - 255 * np.array(to_rgb(colour))
    return np.nonzero(np.abs(difference).max(axis=2) < 10)[1]


def svg_texts(subject, folder):
    mp.save_picture(subject, folder / "picture.svg")
    return [text.text for text in ElementTree.parse(folder / "picture.svg").findall(".//{*}text")]


def travel(path, colour):
    """How many pixels to the right a colour moves over the floor, from first frame to last."""
    with Image.open(path) as film:
        floor = (0, 0, 6 * animation.DPI, film.height)
        first = columns_with(film.crop(floor), colour).mean()
        film.seek(film.n_frames - 1)
        return columns_with(film.crop(floor), colour).mean() - first


def test_a_still_shows_each_robot_in_its_colour(relay, tmp_path):
    mp.save_picture(relay, tmp_path / "plan.PNG")
    with Image.open(tmp_path / "plan.PNG") as image:
        used = [len(columns_with(image, colour)) > 500 for colour in palette.ROBOTS[:3]]
    assert used == [True, True, False]


def test_a_still_gives_the_makespan_and_a_key_to_the_chart(relay, tmp_path):
    texts = svg_texts(relay, tmp_path)
    assert {"pushing", "transit", "waiting", "parking", "crate", "Zoë"} <= set(texts)
    assert any("makespan 25.0 s (lower bound 20.0 s)" in text for text in texts)


@pytest.mark.parametrize("name", ["</script><b>", r"$\x$ & 50%"])
def test_names_stay_text_in_an_svg(name, renamed, tmp_path):
    assert svg_texts(renamed(name), tmp_path).count(name) >= 5


def test_the_same_plan_gives_the_same_svg_whatever_the_users_settings(relay, tmp_path):
    mp.save_picture(relay, tmp_path / "plain.svg")
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        mp.save_picture(relay, tmp_path / "styled.svg")
    assert (tmp_path / "plain.svg").read_bytes() == (tmp_path / "styled.svg").read_bytes()


def test_an_unsolved_scene_gives_its_reason_and_rings_the_objects_at_fault(unsolved, tmp_path):
    assert "b2 is walled in" in svg_texts(unsolved, tmp_path)
    axes = Figure().subplots()
    draw(axes, unsolved)
    (ring,) = [patch for patch in axes.patches if hasattr(patch, "radius")]
    assert np.linalg.norm(ring.center - np.array([1.86, 4])) < ring.radius


def test_robots_move_in_an_animation(relay, tmp_path):
    mp.save_picture(relay, tmp_path / "plan.gif")
    assert travel(tmp_path / "plan.gif", palette.ROBOTS[0]) > 50


def test_an_execution_shows_the_executed_poses_and_not_the_planned(relay, tmp_path):
    times = np.linspace(0, 25, 20)
    replay = Replay(relay)
    backwards = [
        poses(25 - times).swapaxes(0, 1) for poses in (replay.robot_poses, replay.object_poses)
    ]
    save_execution(relay, tmp_path / "run.gif", times, *backwards)
    assert travel(tmp_path / "run.gif", palette.ROBOTS[0]) < -50


@pytest.mark.parametrize("solved", [False, True])
def test_a_scene_in_which_nothing_moves_makes_a_gif_of_one_frame(solved, tmp_path):
    scene = mp.Scene(mp.Workspace(2, 2), [mp.Robot((1, 1, 0))], [])
    mp.save_picture(mp.Plan(scene, "seed", True) if solved else scene, tmp_path / "still.gif")
    with Image.open(tmp_path / "still.gif") as film:
        assert film.n_frames == 1
        assert len(columns_with(film, palette.ROBOTS[0])) > 500


def test_an_unknown_format_is_refused_with_the_known_ones(relay, tmp_path):
    with pytest.raises(mp.InputError, match=r"plan\.mp4: .*\.png.*\.html"):
        mp.save_picture(relay, tmp_path / "plan.mp4")
