"""What goes wrong in the simulated lab, and that the supervisor gets over it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import multipush_jax as mp
from planner_np.execution.control.commands import Command, limits_for
from planner_np.execution.control.course import Course
from planner_np.execution.floorplan import moved_to, starts_of
from planner_np.execution.live.config import LabConfig
from planner_np.execution.repair.measured import Measured
from planner_np.execution.repair.rest import Effort
from planner_np.execution.repair.salvage import salvage
from planner_np.execution.repair.windows import REJOIN, Windows
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.glitches import KINDS, Glitches
from planner_np.execution.simulation.lab import Lab
from planner_np.execution.simulation.report import report_on, summarise
from planner_np.execution.simulation.runner import simulate
from planner_np.execution.tolerances import Tolerance
from planner_np.files.config import load_config
from planner_np.model.parts import Region
from planner_np.motion.stability import MARGIN, holding_radius
from planner_np.search.options import Options

pytest.importorskip("mujoco")


def run(plan, **conditions):
    return report_on(simulate(plan, Conditions(**conditions, repeatable=True)))


def salvaged(state, dead):
    return salvage(state, {dead: "dead"}, {}, lambda: Effort(Options(candidates=20)), True)


def with_objects(plan, *objects):
    return replace(plan, scene=replace(plan.scene, objects=objects))


@pytest.fixture(scope="module")
def pair(written):
    scripts = {"r1": (2, "b1"), "r2": (4, "b2")}
    return written(
        {car: ((1.5, y, 0), [(0.4, 0), (1.5, 0.2, load)]) for car, (y, load) in scripts.items()}
    )


@pytest.mark.parametrize("mishap", [{"misplace": 0.06}, {"nudges": 2}, {"occlusions": 2}], ids=str)
def test_moved_objects_fail_a_run_unless_it_is_supervised(pair, mishap):
    plan = with_objects(pair, *pair.scene.objects, mp.Object((3, 3.2, 0), (3, 3.2, 0)))
    assert not run(plan, **mishap)["success"]
    report = run(plan, supervise=True, **mishap)
    assert report["failure"] is None
    assert report["replans"]


@pytest.mark.parametrize("supervise", [False, True])
def test_glitches_and_stalling_motors_do_no_harm(pair, supervise):
    report = run(pair, glitches=4, min_speed=0.26, supervise=supervise)
    assert (report["failure"], report["replans"]) == (None, [])
    assert {glitch["kind"] for glitch in report["glitches"]} == set(KINDS)


def test_an_object_is_freed_from_the_bumper_of_a_dead_robot(pair):
    assert "did not finish" in run(pair, breakdowns=1)["failure"]
    report = run(pair, breakdowns=1, supervise=True, seed=1)
    ((robot, time),) = (each.values() for each in report["breakdowns"])
    assert 2.5 < time <= pair.makespan / 2  # in mid-push
    causes = [each["cause"] for each in report["replans"]]
    assert causes == [f"{robot} does not move"]
    assert report["failure"] is None


def test_objects_that_leave_no_room_to_free_it_are_delivered_first(written):
    scripts = {"r1": ((2, 3, 0), [(0.01, 0), (1.5, 0, "b1")]), "r2": ((1, 1, 0), [])}
    plan = written(scripts)
    beside = [mp.Object((2.5, y, 0), (2.5, y, 0), name) for name, y in (("n", 3.4), ("s", 2.6))]
    plan = with_objects(plan, *plan.scene.objects, *beside)
    job = with_objects(
        plan, plan.scene.objects[0], *(replace(o, goal=(4.5, o.start[1])) for o in beside)
    )
    poses = starts_of(plan.scene) | {"r1": (2.05, 3, 0), "b1": (2.485, 3, 0)}
    state = Measured(job.scene, plan, poses, Tolerance(0.05))
    (step,), deferred = salvaged(state, "r1")
    assert list(deferred) == ["b1"]
    assert {item for item, _ in step.sequence} == {"n", "s"}


def test_a_dead_robot_on_one_goal_keeps_no_other_object_from_its_own(pair):
    poses = starts_of(pair.scene) | {"r1": pair.scene.objects[0].goal}
    (step,), deferred = salvaged(Measured(pair.scene, pair, poses, Tolerance(0.05)), "r1")
    assert ({item for item, _ in step.sequence}, list(deferred)) == ({"b2"}, ["b1"])
    assert mp.check_plan(step) is None


def test_hidden_objects_repeat_their_poses_and_are_loads_or_are_shoved(pair):
    lab = Lab(pair, Conditions(occlusions=2, min_speed=0))
    shown, true = [], []
    while lab.world.time < 22:
        shown.append(lab.measure(objects=True))
        true.append(dict(zip(shown[-1], lab.world.poses(), strict=True)))
        lab.advance({"r1": Command(0.1, 0), "r2": Command(0, 0)}, 10)
    load, resting = sorted(lab.occlusions.begun, key=lambda each: not each.is_load)
    assert (load.object, load.is_load, load.shift, resting.is_load) == ("b1", True, None, False)
    assert math.hypot(*resting.shift) == pytest.approx(0.1)
    for each in (load, resting):
        first, last = round(10 * each.time), math.ceil(10 * (each.time + each.duration))
        name = each.object
        assert 2 <= each.duration <= 8
        assert len({poses[name] for poses in shown[first:last]}) == 1
        assert shown[last + 2][name] != shown[first][name]
        assert math.dist(true[first][name][:2], true[last][name][:2]) > 0.09


def test_a_repeatable_run_is_decided_by_its_seed(pair):
    first, again = (run(pair, misplace=0.05, supervise=True) for _ in range(2))
    for replan in first["replans"] + again["replans"]:
        del replan["seconds"]
    assert (first["replans"], first["object_errors"]) == (again["replans"], again["object_errors"])


def test_objects_are_misplaced_by_the_distance_but_into_nothing(room):
    row = [(2 + 0.16 * place, 0.08, 0) for place in range(5)]
    plan = mp.Plan(room(*zip(row, row, strict=True)), "written", True)
    lab = Lab(plan, Conditions(misplace=0.05))
    assert np.linalg.norm(lab.world.poses()[1:] - row, axis=1) == pytest.approx(0.05)
    assert lab.advance({"r1": Command(0, 0)}, 5) == set()


def test_the_example_for_stock_cars_is_fast_enough_for_their_motors():
    configs = Path(__file__).parents[2] / "configs"
    plan = mp.plan(mp.load_scene(configs / "examples" / "stock-cars.yaml"), candidates=20)
    for name, stalls_below in (("mushr", 900 / 3500), ("f1tenth", 900 / 4614)):
        stated = load_config(configs / "labs" / f"{name}.yaml", LabConfig).limits.min_speed
        least = limits_for(mp.RobotModel(), min_speed=stated).min_speed
        assert stalls_below < least <= plan.scene.robot_model.push_speed
    assert run(plan, supervise=True)["failure"] is None


def test_a_motor_stands_below_its_least_speed(pair):
    lab, as_sent = Lab(pair, Conditions(min_speed=0.26)), float(np.float32(0.26))
    lab.advance({"r1": Command(0.259, 0), "r2": Command(as_sent, 0)}, 45)
    assert lab.world.poses()[:2, 0] - 1.5 == pytest.approx([0, 0.1], abs=0.012)


def test_each_kind_of_glitch_spoils_the_poses_for_its_time(pair):
    slow = replace(pair, moves={"r1": (mp.Move(0, 600, 1, 0),)})
    glitches, spoiled = Glitches(slow, 4, np.random.default_rng(0)), {kind: [] for kind in KINDS}
    for time in np.arange(0, 605, 0.25).tolist():
        true = {"r1": (time, 0.0, 0.0), "r2": (time, 1.0, 0.0)}
        if (shown := glitches.spoil(true, time)) != true:
            place = shown.get("r1")
            spoiled[glitches.begun[-1].kind].append(place and math.dist(place, true["r1"]))
    assert spoiled.pop("missing") == [None] * 8
    assert spoiled.pop("freeze") == pytest.approx(np.arange(1, 8) / 4)
    assert spoiled == {"jump": [pytest.approx(3)], "swap": [1]}


def test_a_wrong_final_heading_fails_a_run(pair):
    result = simulate(pair, Conditions())
    result.objects[-1, 0, 2] += math.pi / 2
    assert report_on(result)["success"]
    result.objects[-1, 0, 2] += 0.2
    assert report_on(result)["failure"].endswith("rad from its goal's heading")


def test_a_job_that_is_reported_done_with_an_object_astray_is_counted(pair):
    result = simulate(pair, Conditions(supervise=True))
    true = report_on(result)
    result.objects[-1, 0, 0] += 0.1
    false, admitted = report_on(result), report_on(replace(result, unfinished="stopped"))
    assert [each["false_done"] for each in (true, false, admitted)] == [False, True, False]
    assert "runs falsely reported done: 1" in summarise([true, false, admitted])


def test_open_goals_are_judged_by_what_they_ask(pair):
    first, second = pair.scene.objects
    swapped = (
        replace(first, goal=second.goal, group="g"),
        replace(second, goal=first.goal, group="g"),
    )
    bay = Region(tuple(shapely.Point(first.goal[:2]).buffer(0.3, quad_segs=2).exterior.coords[1:]))
    loose = replace(first, goal=bay), replace(second, goal="anywhere")
    assert run(with_objects(pair, *swapped), supervise=True)["success"]
    assert run(with_objects(pair, *loose), supervise=True)["object_errors"] == {"b1": 0, "b2": 0}


def test_only_what_is_near_is_built_of_a_building_until_a_car_goes_there(written):
    pillars = [shapely.Point(x, -50).buffer(0.3, quad_segs=30) for x in (-93, -80, -70)]
    obstacles = [pillar.exterior.coords[1:] for pillar in pillars]
    building = mp.Workspace(40, 6, obstacles=obstacles, origin=(-100, -53))
    lab = Lab(written({"r1": ((-99, -50, 0), [(1, 0)])}, workspace=building), Conditions())
    touched, before = set(), lab.world.model.ngeom
    for _ in range(140):
        touched |= {part for pair in lab.advance({"r1": Command(1, 0)}, 5) for part in pair}
        lab.world.put(0, lab.world.poses()[0, 0], -50)
    assert before < 20 < lab.world.model.ngeom < 150
    assert ("obstacle", 0) in touched


@pytest.mark.parametrize(("share", "holds"), [(1, True), (0.8 / MARGIN, False)])
def test_a_rectangle_keeps_its_grip_at_its_holding_radius_and_not_much_below(written, share, holds):
    outline = 0.36 + np.array([0.055j, -0.055j, 0.32 - 0.055j, 0.32 + 0.055j])
    radius = share * holding_radius(outline[:2], outline.mean(), outline, mp.RobotModel())
    steps = [(0.1, 0), (2, 1 / radius, "b1")]
    plan = written({"r1": ((1, 1, 0), steps)}, shape={"size": (0.32, 0.11)}, ahead=0.16)
    assert run(plan)["success"] == holds


@pytest.mark.parametrize("dead", ["r1", "r2"])
def test_either_kind_of_robot_frees_an_object_from_the_others_bumper(written, demand, rover, dead):
    loads = {"r1": (2, "b1"), "r2": (4, "b2")}
    scripts = {r: ((2, y, 0), [(1.5, 0, load)]) for r, (y, load) in loads.items()}
    plan = written(scripts, models={"r2": rover})
    plan = demand(plan, r1={"goal": "end"}, r2={"goal": "end"})
    state = Measured(plan.scene, plan, starts_of(plan.scene), Tolerance(0.05))
    (step, rest), deferred = salvaged(state, dead)
    assert (mp.check_plan(step), mp.check_plan(rest), list(deferred)) == (None, None, [dead])
    assert (step.method, step.sequence[0][0]) == ("rescue", loads[dead][1])


def test_two_objects_that_are_shoved_against_each_other_are_parted(written):
    plan = written({"r1": ((1, 2, 0), [(1, 0), (1, 0, "b1")]), "r2": ((1, 4, 0), [])})
    plan = with_objects(plan, *plan.scene.objects, mp.Object((2.435, 2.255, 0), (2.435, 2.255, 0)))
    poses = starts_of(plan.scene) | {"b2": (2.435, 2.155, 0)}
    (step, rest), deferred = salvaged(Measured(plan.scene, plan, poses, Tolerance(0.05)), "r2")
    assert (step.method, mp.check_plan(rest), deferred) == ("rescue", None, {})

    # Another repair comes before the rescue has begun, and takes the poses for exact.
    job = moved_to(plan.scene, poses)
    old = Course.resting(job, poses).followed_by([step, rest], 1.0).to_plan(job, "")
    (again, _), deferred = salvaged(Measured(job, old, poses, Tolerance(0.05), exact=poses), "r2")
    assert (again.method, deferred) == ("rescue", {})


def test_objects_that_arrive_in_mid_run_are_added_to_the_job_and_delivered(pair):
    result = simulate(pair, Conditions(supervise=True, arrivals=1, repeatable=True))
    report, ((name, time),) = report_on(result), result.arrivals
    assert (report["failure"], report["planned_makespan"]) == (None, pair.makespan)
    assert 0 < time < pair.makespan / 2 and report["replans"][0]["cause"] == f"{name} is added"
    assert np.isnan(result.in_the_room[0]).sum() == 3
    with pytest.raises(mp.InputError, match="only 2 objects"):
        run(pair, supervise=True, arrivals=3)


def test_a_window_does_not_end_with_a_robot_at_a_load_that_it_is_done_with(written):
    plan = written({"r1": ((1, 2, 0), [(0.5, 0), (REJOIN, 0, "b1"), (-0.1, 0), (-1, 0.9)])})
    x, y, yaw = plan.scene.objects[0].start
    first = next(iter(Windows(plan.scene, Course.of(plan), {"b1": (x, y + 0.1, yaw)})))
    assert first.until[0] == pytest.approx(0.5 + REJOIN + 0.1)
