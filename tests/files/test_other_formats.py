from pathlib import Path

import pytest

from planner_np.files import load_scene, load_scenes
from planner_np.model.parts import Object, Robot, Workspace

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELOPUSH = (FIXTURES / "relopush.txt").read_text()
PUSHR = (FIXTURES / "pushr.yaml").read_text()


def test_relopush_pairs_objects_with_goals_by_name():
    first, second = load_scenes(FIXTURES / "relopush.txt")
    assert first.workspace == Workspace(4, 5.4, "overhang")
    assert first.robots == (Robot((3, 0.5, 1.57), "r1"),)
    assert first.objects == (
        Object((1, 1.5, 0), (3, 4, 1), "a"),
        Object((2, 3, 0.5), (0.02, 5, 0), "b"),
    )
    assert second.name == "relopush-2"


def test_relopush_takes_another_workspace():
    assert load_scenes(FIXTURES / "relopush.txt", (6, 7))[0].workspace == Workspace(
        6, 7, "overhang"
    )


def test_a_workspace_is_refused_for_a_file_that_has_its_own(refusal):
    assert "has its own workspace" in refusal(PUSHR, lambda path: load_scenes(path, (6, 7)))


def test_relopush_allows_spaces_trailing_separators_and_any_order_of_parts(write):
    loose = "assign: p, a; ! goal: p, 2, 4, 0, 4 ! MO: a, 1, 2, 0, 4; ! robot: 3, 0.5, 1.57 !\r\n"
    scene = load_scene(write(f"# trial\r\n{loose}".encode("utf-16"), "relopush.txt"))
    assert scene == load_scenes(FIXTURES / "relopush.txt")[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("!assign:a,p", "", "line 2: lacks assign:"),
        (";a,q", "", "line 1: assign: no object is paired with the goal 'q'"),
        ("b,p;", "c,p;", "'c' is not listed under mo:"),
        ("a,q", "a,p", "paired twice"),
        (";b,2", ";a,2", "mo: repeated name 'a'"),
        ("1,1.5,0", "1,1,5,0", "mo: must be name,x,y,yaw,sides"),
        ("1,1.5,0", "1,x,0", "mo: must hold numbers"),
        ("1,1.5,0", "1,nan,0", "not nan"),
        ("0.5,4!", "0.5,3!", "'b' must have 4 sides"),
        ("goal:p,2", "gaol:p,2", "did you mean 'goal'?"),
    ],
)
def test_a_bad_relopush_line_is_refused(refusal, old, new, message):
    assert message in refusal(RELOPUSH.replace(old, new))


def test_pushr_gives_its_first_cars_and_their_blocks_in_a_room_from_the_origin():
    scene = load_scene(FIXTURES / "pushr.yaml")
    assert scene.workspace == Workspace(5, 5, "overhang")
    assert scene.robots == (Robot((0, 0, 0), "mushr1"), Robot((4, 0, 1.5), "mushr2"))
    assert scene.objects == (
        Object((2, 1, 0), (5, 5, 1.5), "b1"),
        Object((4, 2, 0), (1, 4, 3), "b2"),
    )


def test_pushr_lists_tasks_beside_bare_poses(write):
    header = PUSHR[: PUSHR.index("mushr1")]
    body = "num_task: 1\ncar1: [0, 2, 0]\ncar2: [2, 2, 0]\ntask1: [[1, 4, 0], [2, 6, 1]]"
    scene = load_scene(write(header + body))
    assert scene.robots == (Robot((1, 0, 0), "car1"), Robot((3, 0, 0), "car2"))
    assert scene.objects == (Object((2, 2, 0), (3, 4, 1), "b1"),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("num_agent: 2", "num_agent: 4", "line 1: num_agent: is 4, but the key 'car4' is missing"),
        ("maxy", "max_y", "line 8: max_y: unknown key; did you mean 'maxy'?"),
        ("maxx: 4", "maxx: -2", "line 7: maxx: "),
        (", [4, 7, 1.5]", "", "line 11: mushr1.waypoints: must be a block's start and goal"),
        ("[3, 4, 0]", "[1, 3, 0]", "line 14: mushr2.waypoints: object b2 overlaps object b1"),
        ("  waypoints: [[3, 4, 0], [0, 6, 3]]\n", "", "line 12: mushr2: needs waypoints"),
    ],
)
def test_a_bad_pushr_file_is_refused_in_its_own_keys(refusal, old, new, message):
    assert message in refusal(PUSHR.replace(old, new))


def test_relopushs_own_size_holds_unless_another_is_given(write, refusal):
    line = RELOPUSH.splitlines()[1]
    assert load_scene(write(f"{line}!ws:6,7.5")).workspace == Workspace(6, 7.5, "overhang")
    assert load_scene(write(f"ws: 6, 7.5 !{line}"), (8, 9)).workspace.bounds == (0, 0, 8, 9)
    assert "ws: must be width,height" in refusal(f"{line}!ws:6")
    assert "ws: must be one width,height" in refusal(f"{line}!ws:6,7;8,9")


@pytest.mark.parametrize("columns", ["1.5 2 0 4\n3 -1e-2 0 4\n", "2\n1,2,0.5\n3,4,0\n"])
def test_relopushs_older_files_are_named(refusal, columns):
    assert "ReloPush's older instance files" in refusal(columns)
