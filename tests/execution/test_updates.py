"""A team that keeps moving, while surprises come and the job changes."""

import math
import os
from dataclasses import replace

import numpy as np
import pytest
import shapely

import multipush_jax as mp
from planner_np.execution.floorplan import outlines_of
from planner_np.execution.repair import repairing
from planner_np.execution.supervision import repairs
from planner_np.model.layout import footprint
from scripts.manual import DOCS, follow

GATE = ((2.4, 1.7), (2.6, 1.7), (2.6, 2.3), (2.4, 2.3))  # across r1's way


@pytest.fixture(scope="module")
def lanes(written):
    """Two long jobs side by side, and clutter far from both."""
    scripts = {"r1": (2, "b1"), "r2": (5, "b2")}
    plan = written(
        {car: ((1, y, 0), [(3, 0), (1.5, 0, load)]) for car, (y, load) in scripts.items()},
        workspace=mp.Workspace(9, 9),
    )
    objects = *plan.scene.objects, mp.Object((7.5, 8, 0), "anywhere", "x")
    return replace(plan, scene=replace(plan.scene, objects=objects))


@pytest.fixture
def floor(lanes, on_floor):
    floor = on_floor(lanes)
    floor.run(1)
    return floor


def stands(floor, robot, until=24):
    """Seconds for which a robot was told to stand, in the time that its own job takes."""
    return sum(not speeds[robot] for speeds in floor.speeds[10 : 20 * until]) * floor.period


def least_gap(floor, name, shape, seconds=200):
    gaps, outline = [], outlines_of(floor.supervisor.job)[name]
    while not floor.supervisor.over and floor.time < seconds:
        floor.run(0.2)
        gaps.append(footprint(outline, floor.poses[name]).distance(shape))
    return min(gaps)


def test_a_shove_that_matters_to_nobody_stops_nobody(floor):
    floor.shift("x", 0.1, 0)
    supervisor = floor.run()
    assert (supervisor.state, supervisor.replans) == ("done", [])
    assert stands(floor, 0) == stands(floor, 1) == 0


def test_a_shove_far_ahead_is_repaired_before_anybody_gets_there(floor):
    floor.shift("b1", 0, 0.1)
    supervisor = floor.run()
    assert supervisor.done and floor.misses("b1", "b2") < 0.02
    assert stands(floor, 0, until=10) == stands(floor, 1) == 0
    ((_, _, plan),) = supervisor.replans
    assert mp.check_plan(plan) is None and mp.check_plan(supervisor.plan) is None


def test_the_others_drive_on_while_a_repair_takes_its_time(lanes, on_floor):
    floor = on_floor(lanes, time_limit=1.0)
    floor.run(14)
    floor.shift("b1", 0, 0.1)
    while floor.supervisor.state != "replanning":
        floor.run(floor.period)
    assert floor.run().done and len(floor.supervisor.replans) == 1
    assert stands(floor, 1, until=22) == 0 < stands(floor, 0)


def test_an_object_is_added_where_it_is_first_seen(floor):
    floor.update(b3=mp.Object((7, 6.5, 0), (5, 7), "b3"))
    floor.run(3)
    floor.poses["b3"] = 4, 7, 0
    supervisor = floor.run(200)
    assert supervisor.done and floor.misses("b1", "b2", "b3") < 0.03
    assert [each.words for each in supervisor.changes] == ["b3 is added"]
    assert supervisor.delivered == ["b1", "b2", "b3"]


def test_an_object_that_never_comes_fails_the_job_once_the_rest_is_done(floor):
    floor.update(b3=mp.Object((7, 7, 0), (5, 7), "b3"))
    supervisor = floor.run(200)
    assert (supervisor.state, supervisor.reason) == ("failed", "b3's pose has not arrived")
    assert supervisor.tally() == "2 of 3 objects are delivered (b1, b2)"


@pytest.mark.parametrize("seconds", [0, 17])
def test_a_delivery_is_cancelled_before_its_push_or_during_it(floor, seconds):
    floor.run(seconds)
    before = floor.poses["b1"]
    floor.update(b1={"goal": "anywhere"})
    assert floor.run().done and floor.misses("b2") < 0.02
    assert math.dist(before[:2], floor.poses["b1"][:2]) < 0.2
    assert stands(floor, 1) == 0


@pytest.mark.parametrize("seconds", [0, 17])
def test_an_object_is_redirected(floor, seconds):
    floor.run(seconds)
    floor.update(b1={"goal": (7.5, 3)})
    assert floor.run(200).done and floor.misses("b1", "b2") < 0.03


def test_an_object_that_is_taken_away_is_not_fetched(floor):
    del floor.poses["b1"]
    floor.update(b1=None)
    assert floor.run().done and floor.poses["r1"][0] < 2


def test_a_robot_off_duty_goes_to_its_goal_and_leaves_its_load_to_the_others(floor):
    floor.run(17)
    floor.update(r1={"on_duty": False, "goal": "start"})
    supervisor = floor.run(300)
    assert supervisor.done and floor.misses("b1", "b2") < 0.03
    assert floor.poses["r1"] == pytest.approx((1, 2, 0), abs=0.04)
    assert supervisor.replans[0].plan.sequence[-1] == ("b1", "r2")


def test_work_waits_for_a_robot_on_duty_for_as_long_as_it_takes(floor):
    floor.update(r1={"on_duty": False}, r2={"on_duty": False})
    supervisor = floor.run(60)
    assert (supervisor.state, floor.speeds[-1]) == ("holding", [0, 0])
    assert supervisor.reason.startswith("b1: it waits for a robot on duty")
    floor.update(r2={"on_duty": True})
    assert floor.run(300).done and floor.misses("b1", "b2") < 0.03


def test_robots_leave_and_join(floor):
    del floor.poses["r1"]
    floor.poses["r3"] = 2, 0.5, 0
    floor.update(r1=None, r3=mp.Robot((8, 1, 3), "r3", model={"drive": "differential"}))
    floor.dead = {"r1"}
    floor.run(floor.period)
    assert not floor.commands["r1"].moves
    assert floor.run(200).done and floor.misses("b1", "b2") < 0.03
    assert list(floor.commands) == ["r2", "r3"]


def test_a_closed_area_is_driven_round(floor):
    job = floor.supervisor.job
    floor.supervisor.update(replace(job, workspace=replace(job.workspace, obstacles=[GATE])))
    assert least_gap(floor, "r1", shapely.Polygon(GATE)) > 0.01
    assert floor.supervisor.done and floor.supervisor.changes[0].words == "an area is closed"


def test_an_area_that_nobody_crosses_is_closed_and_opened_without_a_repair(floor):
    job, far = floor.supervisor.job, np.add(GATE, (0, 6)).tolist()
    floor.supervisor.update(replace(job, workspace=replace(job.workspace, obstacles=[far])))
    floor.run(2)
    floor.supervisor.update(job)
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])
    assert floor.supervisor.changes[-1].words == "an area is opened"


def test_a_body_that_is_not_in_the_job_is_named_and_driven_round(floor):
    floor.poses["cat"] = 2.8, 2, 0
    with pytest.warns(mp.InputWarning, match="cat is seen, but is not in the job"):
        assert least_gap(floor, "r1", shapely.box(2.725, 1.925, 2.875, 2.075)) > 0.01
    assert floor.supervisor.done and floor.supervisor.changes[0].scene is None


def test_a_body_that_is_left_out_but_still_there_is_an_obstacle(floor):
    floor.update(b1=None)
    with pytest.warns(mp.InputWarning, match="b1 is seen"):
        assert floor.run().done
    assert floor.poses["b1"][:2] == pytest.approx((4.435, 2))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda job: job.to_dict(), "scene must be"),
        (lambda job: replace(job, robot_model=mp.RobotModel(width=0.3)), "r1 has another shape"),
        (
            lambda job: replace(job, workspace=mp.Workspace(9, 9, obstacles=[GATE])),
            r"a new obstacle covers r1, which is now at \(2.",
        ),
    ],
)
def test_a_job_that_cannot_be_meant_is_refused_and_the_old_one_goes_on(floor, change, words):
    floor.run(6)
    with pytest.raises(mp.InputError, match=words):
        floor.supervisor.update(change(floor.supervisor.job))
    assert (floor.run().state, floor.supervisor.changes) == ("done", [])


def test_the_same_job_with_other_starts_changes_nothing(floor):
    floor.update(b1={"start": (3, 7, 1)}, r1={"start": (1, 8, 0)})
    assert (floor.run().state, floor.supervisor.changes) == ("done", [])


def test_a_job_that_is_done_goes_on_after_an_update(floor):
    assert floor.run().done
    floor.update(b1={"goal": (7, 2)})
    assert not floor.supervisor.over
    assert floor.run().done and floor.misses("b1") < 0.03


def test_the_share_of_the_job_counts_all_of_it(floor):
    floor.run(11)
    before = floor.supervisor.share
    floor.shift("b1", 0, 0.1)
    assert floor.run(3).replans and 0.3 < before < floor.supervisor.share + 0.1
    assert floor.run().share == pytest.approx(1)


@pytest.mark.parametrize(("name", "seconds"), [("b1", 1), ("b1", 28), ("r1", 5), ("b1", 18)])
def test_a_large_plan_is_repaired_in_a_window(lanes, on_floor, monkeypatch, name, seconds):
    monkeypatch.setattr(repairing, "LARGE", 0)
    late = {"r2": tuple(replace(move, t=move.t + 20) for move in lanes.moves["r2"])}
    floor = on_floor(replace(lanes, moves=lanes.moves | late))
    floor.run(seconds)
    floor.shift(name, 0, 0.06)
    supervisor = floor.run(200)
    assert supervisor.done and floor.misses("b1", "b2") < 0.03
    plan = supervisor.replans[0].plan
    assert plan.stats["is_window"] and [robot.name for robot in plan.scene.robots] == ["r1"]
    assert mp.check_plan(plan) is None


def test_a_planner_that_dies_ends_the_job_with_every_robot_told_to_stand(lanes, on_floor):
    floor = on_floor(lanes, time_limit=1.0)
    floor.run(1)
    floor.shift("b1", 0, 0.1)
    with pytest.MonkeyPatch.context() as patch:
        planner = repairs._planner()
        submit = planner.submit
        patch.setattr(planner, "submit", lambda *_: submit(os._exit, 3))
        supervisor = floor.run()
    assert (supervisor.state, floor.speeds[-1]) == ("failed", [0, 0])
    assert supervisor.reason == "the planner's process has died (exit status 3)"


def test_the_manuals_job_takes_a_crate_and_loses_a_robot(on_floor, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = follow(DOCS / "how-to" / "change-a-job.md")
    floor = on_floor(mp.load_plan("job-plan.json"))
    floor.run(5)
    floor.poses["b3"] = 3.5, 3, 0
    page["add_crate"](floor.supervisor, "b3", (3.5, 3, 0), (5.5, 3))
    page["send_to_charge"](floor.supervisor, "r2", (0.6, 4.5, 0))
    supervisor = floor.run()
    assert supervisor.done and supervisor.delivered == ["b1", "b2", "b3"]
    assert math.dist(floor.poses["r2"][:2], (0.6, 4.5)) < 0.04
    assert "is added" in (tmp_path / "arrivals.html").read_text("utf-8")
