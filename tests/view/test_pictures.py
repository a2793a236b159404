import sys
from xml.etree import ElementTree

import imageio_ffmpeg
import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import multipush_jax as mp
from planner_np.model.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from planner_np.model.replay import Replay
from planner_np.view import animation, draw, ground, palette, save_execution
from planner_np.view.actors import actors_of
from planner_np.view.gantt import draw_gantt
from planner_np.view.room import draw_floor
from planner_np.view.storyboard import map_storyboard, storyboard

GROUPS = ("red", "green")


@pytest.fixture(autouse=True)
def few_frames(monkeypatch):
    monkeypatch.setattr(animation, "FRAMES", 6)


def columns_with(image, colour):
    """The column of every pixel in that colour."""
    difference = np.asarray(image.convert("RGB")) - 255 * np.array(to_rgb(colour))
    return np.nonzero(np.abs(difference).max(axis=2) < 10)[1]


def texts_in(path):
    return [text.text for text in ElementTree.parse(path).findall(".//{*}text")]


def svg_texts(subject, folder, **options):
    mp.save_picture(subject, folder / "picture.svg", **options)
    return texts_in(folder / "picture.svg")


def shows(axes, point, colour):
    """Whether the axes have that colour at a point given in metres."""
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    column, row = axes.transData.transform(point).astype(int)
    pixel = np.asarray(canvas.buffer_rgba())[-1 - row, column, :3]
    return np.abs(pixel - 255 * np.array(to_rgb(colour))).max() < 6


def drawn(subject, **options):
    axes = Figure().subplots()
    mp.save_picture(subject, axes, **options)
    return axes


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
    with pytest.raises(mp.InputError, match=r"plan\.avi: .*\.png.*\.html"):
        mp.save_picture(relay, tmp_path / "plan.avi")


def test_a_pdf_is_undated_and_has_no_bitmap_fonts(relay, tmp_path):
    mp.save_picture(relay, tmp_path / "plan.pdf")
    pdf = (tmp_path / "plan.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/FontFile2" in pdf
    assert b"/Type3" not in pdf and b"/CreationDate" not in pdf


def test_robots_move_in_a_video(relay, tmp_path, monkeypatch):
    monkeypatch.setattr(animation, "HOLD_MILLISECONDS", 0)
    mp.save_picture(relay, tmp_path / "plan.mp4")
    facts, *frames = imageio_ffmpeg.read_frames(tmp_path / "plan.mp4")
    floors = (
        Image.frombytes("RGB", facts["size"], frame).crop((0, 0, 6 * animation.VIDEO_DPI, 900))
        for frame in (frames[0], frames[-1])
    )
    first, last = (columns_with(floor, palette.ROBOTS[0]).mean() for floor in floors)
    assert facts["codec"] == "h264" and last - first > 50


def test_a_video_says_what_to_install(relay, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(mp.InputError, match="pip install imageio-ffmpeg"):
        mp.save_picture(relay, tmp_path / "plan.mp4")


@pytest.mark.parametrize(("time", "rear"), [(15, 2.43), (1000, 3.43)])
def test_the_callers_axes_get_the_state_at_a_time(time, rear, relay):
    axes = drawn(relay, time=time)
    assert shows(axes, (rear, 1.07), palette.ROBOTS[0])
    assert shows(axes, (0.45, 1.09), palette.FLOOR)


@pytest.mark.parametrize(
    ("name", "time", "cause"),
    [("a.gif", 3, "a film shows all times"), ("a.png", -1, "time"), ("a.png", np.nan, "time")],
)
def test_a_time_that_cannot_be_drawn_is_refused(name, time, cause, relay, tmp_path):
    with pytest.raises(mp.InputError, match=cause):
        mp.save_picture(relay, tmp_path / name, time=time)


def test_a_figure_is_not_taken_for_axes(relay):
    with pytest.raises(mp.InputError, match="a path or Matplotlib axes, not a Figure"):
        mp.save_picture(relay, Figure())


def test_open_goals_are_drawn_in_a_room_away_from_the_origin(open_goals):
    axes = drawn(open_goals)
    assert axes.get_xticks().tolist() == [-10, -9, -8, -7, -6, -5]
    assert shows(axes, (-6.3, 21.3), "white")
    assert shows(axes, (-6.5, 22.8), palette.FLOOR)
    assert not shows(axes, (-7.5, 22.5), palette.FLOOR)


def test_a_plan_shows_where_in_its_region_an_object_ends(room):
    bay = {"inside": [(3, 0.5), (5, 0.5), (5, 2), (3, 2)]}
    moves = {"r1": (mp.Move(0, 20, 2.5, 0, "b1"),)}
    [_], [box] = actors_of(mp.Plan(room(((1.435, 1, 0), bay)), "by hand", True, moves))
    assert box.goal_outline.mean(axis=0) == pytest.approx([3.935, 1])


def test_an_objects_bars_wear_its_colour(room):
    objects = [mp.Object((1.435, y, 0), (3.935, y, 0), group=g) for y, g in enumerate(GROUPS, 1)]
    moves = {"r1": (mp.Move(0, 20, 2.5, 0, "b1"),), "r2": (mp.Move(0, 20, 2.5, 0, "b2"),)}
    plan = mp.Plan(room(*objects, robots=[(1, 1, 0), (1, 2, 0)]), "by hand", True, moves)
    axes = Figure().subplots()
    draw_gantt(axes, storyboard(plan))
    for row, group in zip(axes.get_yticks()[2:], GROUPS, strict=True):
        assert shows(axes, (3, row), palette.CLASSES[group])


@pytest.mark.parametrize("colours", [palette.ROBOTS, palette.DULL_ROBOTS])
def test_a_small_team_can_be_told_apart_in_grey(colours, crowd):
    greys = [Image.new("RGB", (1, 1), colour).convert("L").getpixel((0, 0)) for colour in colours]
    assert np.diff(sorted(greys[:3])).min() > 30
    robots, _ = actors_of(crowd)
    assert len({len(robot.badge) for robot in robots}) == 3


def test_a_crowded_plan_is_laid_out_for_one_column_of_a_paper(crowd, tmp_path):
    mp.save_picture(crowd, tmp_path / "plan.svg")
    width = ElementTree.parse(tmp_path / "plan.svg").getroot().get("width")
    assert float(width.removesuffix("pt")) < 1.25 * 3.5 * 72


def test_walls_in_pieces_show_no_seam_and_keep_their_hole(room):
    ring = [(2, 2, 3, 5), (4, 2, 5, 5), (3, 2, 4, 3), (3, 4, 4, 5)]
    axes = drawn(room(obstacles=[[(a, b), (c, b), (c, d), (a, d)] for a, b, c, d in ring]))
    assert shows(axes, (3, 2.5), palette.OBSTACLE)
    assert shows(axes, (3.5, 3.5), palette.FLOOR)


@pytest.mark.parametrize("pixels", [1000, 30])
def test_a_turned_map_has_its_cells_where_the_axes_say(pixels, monkeypatch):
    monkeypatch.setattr(ground, "MAX_PIXELS", pixels)
    cells = np.full((80, 100), UNKNOWN, np.uint8)
    cells[20:60, 10:90] = FREE
    cells[25:30, 70:80] = OCCUPIED  # 7.5 m along the map's x, which is the world's y
    axes = Figure().subplots()
    draw_floor(axes, map_storyboard(OccupancyMap(cells, 0.1, (-3, 1, np.pi / 2)), "lab"))
    assert shows(axes, (-5.7, 8.3), palette.INK)
    assert shows(axes, (-8.3, 8.3), "white")
    assert 1.5 < axes.get_ylim()[0] < 2


def test_a_crowded_plan_gets_a_panel_for_each_robot(crowd, tmp_path):
    assert svg_texts(crowd, tmp_path).count("r2") == 3  # on the floor, the chart and its panel
    assert svg_texts(crowd, tmp_path, time=2).count("r2") == 2


def test_pushes_that_would_cover_the_floor_become_hairlines(crowd, monkeypatch):
    def band():
        lines = [each for each in drawn(crowd).collections if isinstance(each, LineCollection)]
        return max(lines[-1].get_linewidths())

    assert band() > 1
    monkeypatch.setattr("planner_np.view.room.MOST_INK", 0.001)
    assert band() < 0.5


def test_names_of_neighbours_do_not_overlap(room):
    boxes = [mp.Object((x, 3, 0), "anywhere", f"parcel-{x}") for x in (3.1, 3.3)]
    axes = drawn(room(*boxes))
    FigureCanvasAgg(axes.figure).draw()
    first, second = (text.get_window_extent() for text in axes.texts[1:])
    assert not first.overlaps(second)


@pytest.mark.parametrize(("time", "listed"), [(None, 2), (10, 1), (3, 0)])
def test_a_run_lists_its_replans_so_far(time, listed, relay, run, tmp_path):
    save_execution(relay, tmp_path / "run.svg", *run, time=time)
    lines = [text for text in texts_in(tmp_path / "run.svg") if text.startswith("Replan")]
    replans = ["Replan 1 at 8.0 s: <b>b2</b> was moved", "Replan 2 at 20.0 s: r2 is lost"]
    assert lines == replans[:listed]


def test_a_replan_appears_in_the_film_when_it_happens(relay, run, tmp_path):
    save_execution(relay, tmp_path / "run.gif", *run)
    with Image.open(tmp_path / "run.gif") as film:
        before = len(columns_with(film, palette.FAULT))
        film.seek(film.n_frames - 1)
        assert before == 0 < len(columns_with(film, palette.FAULT))


def test_a_large_teams_picture_fits_on_a_page(tmp_path):
    starts = [(1 + 2 * (i % 10), 1 + 2 * (i // 10), 0) for i in range(100)]
    scene = mp.Scene(mp.Workspace(21, 21), [mp.Robot(start) for start in starts], [])
    moves = {robot.name: (mp.Move(0, 5, 1, 0),) for robot in scene.robots}
    mp.save_picture(mp.Plan(scene, "by hand", True, moves), tmp_path / "team.png")
    with Image.open(tmp_path / "team.png") as picture:
        assert picture.height / picture.width < 9 / 3.5


def test_each_robot_has_its_own_size_and_only_a_differential_drive_has_wheels(mixed):
    axes = Figure(dpi=250).subplots()
    mp.save_picture(mixed, axes, time=4.5)  # the car is at (1.9, 1), and the rover at (1.5, 3)
    assert shows(axes, (2.22, 1.09), palette.ROBOTS[0])
    assert shows(axes, (1.82, 3.09), palette.FLOOR)
    assert shows(axes, (1.9, 1.11), palette.ROBOTS[0])
    assert shows(axes, (1.5, 3.1), palette.INK)


def test_a_robots_goal_has_an_arrowhead_in_its_colour(mixed):
    axes = Figure(dpi=250).subplots()
    mp.save_picture(mixed, axes, time=0)
    assert shows(axes, (3.5, 4.07), np.mean([to_rgb(palette.ROBOTS[1]), to_rgb(palette.FLOOR)], 0))


def test_a_still_names_pushers_order_and_turns(mixed, relay, tmp_path):
    demands = "crate pushed only by car · box pushed only by <b>rover · box after crate"
    assert {demands, "turning"} <= set(svg_texts(mixed, tmp_path))
    assert "turning" not in svg_texts(relay, tmp_path)
