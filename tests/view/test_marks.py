"""Faults, reversing and holds in pictures, and cropping."""

import numpy as np
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from planner_np.view.runs import run_storyboard
from planner_np.view.storyboard import storyboard

FAULTY = """\
workspace: {width: 6, height: 5, obstacles: [[[0, 4], [1, 5], [1, 4], [0, 5]]]}
robots: [{start: [1, 1, 0]}]
objects:
  - {start: [2, 2, 0], goal: [4, 2]}
  - {name: clash, start: [2.1, 2, 0], goal: [4, 3]}
  - {start: nowhere, goal: [4, 4]}
"""


def test_an_invalid_scene_is_drawn_with_its_faults_and_still_refused(tmp_path):
    (tmp_path / "job.yaml").write_text(FAULTY)
    picture = tmp_path / "job.svg"
    result = CliRunner().invoke(main, ["show", str(tmp_path / "job.yaml"), "--out", str(picture)])
    assert result.exit_code == 2 and "line 5" in result.output
    text = picture.read_text("utf-8")
    assert "overlaps" in text and ">clash<" in text and "stroke: #b3261e" in text


def test_cropping_frames_the_work():
    box = mp.Object((2, 1, 0), (3, 1, 0))
    story = storyboard(mp.Scene(mp.Workspace(10, 10), [mp.Robot((1, 1, 0))], [box]))
    left, bottom, right, top = story.cropped().ground.frame
    assert left < 0.88 and bottom < 0.86 and 3.1 < right < 4 and 1.2 < top < 2


def test_a_reverse_is_marked(mixed):
    activities = [span.activity for span in storyboard(mixed).robots[0].spans]
    assert activities == ["transit", "pushing", "reversing"]


def test_a_runs_chart_says_who_stood_and_why(relay):
    times = np.arange(0, 20, 0.1)
    robots = np.tile([robot.start for robot in relay.scene.robots], (len(times), 1, 1))
    robots[:, 0, 0] += np.interp(times, [0, 4, 8, 11, 16, 20], [0, 1, 1, 2, 2, 3])
    objects = np.tile([item.start for item in relay.scene.objects], (len(times), 1, 1))
    held = [{"Zoë": "b2 was moved"} if 11 <= time < 16 else {} for time in times]
    first, second = run_storyboard(relay, times, robots, objects, [], held=held).robots
    stops = [(span.activity, span.reason) for span in first.spans if span.activity != "transit"]
    assert stops == [("waiting", ""), ("held", "b2 was moved")] and second.spans == ()
