import math
from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.execution.floorplan import moved_to, starts_of
from planner_np.execution.repair.measured import Measured
from planner_np.execution.repair.rest import Effort, plan_rest
from planner_np.execution.tolerances import Tolerance
from planner_np.model.parts import Region
from planner_np.model.replay import Replay
from planner_np.search.options import Options


def poses_at(plan, time, rng=None):
    """Every body's pose; with `rng`, as measured with 4 mm and 0.02 rad of noise."""
    names = list(starts_of(plan.scene))
    poses = Replay(plan).poses(np.arange(len(names)), time)
    if rng:
        poses += rng.normal(0, (0.004, 0.004, 0.02), poses.shape)
    return dict(zip(names, map(tuple, poses.tolist()), strict=True))


def replan(plan, poses, **settings):
    return mp.replan(plan, poses, **{"time_limit": None} | settings)


def moved(plan, poses):
    return max(math.dist(at[:2], poses[name][:2]) for name, at in starts_of(plan.scene).items())


def standing(scene):
    """A plan with no moves, which is all that `replan` needs to know a job."""
    return mp.Plan(scene, "written", True)


@pytest.fixture(scope="module")
def job():
    objects = [((2, 2, 0), (4, 3, 0.5)), ((3, 4, 1), (1.5, 4.5, 0)), ((4.5, 1.5, 0), (2.5, 1, 2))]
    robots = mp.Robot((0.6, 0.6, 0)), mp.Robot((5.4, 5.4, 3))
    scene = mp.Scene(mp.Workspace(6, 6), robots, [mp.Object(*each) for each in objects])
    return mp.plan(scene, seed=0)


@pytest.mark.parametrize("seed", range(8))
def test_a_noisy_moment_gives_a_valid_plan_from_where_the_bodies_are(job, seed):
    rng = np.random.default_rng(seed)
    poses = poses_at(job, rng.uniform(0, job.makespan), rng)
    new = replan(job, poses)
    assert mp.check_plan(new) is None
    assert moved(new, poses) <= 0.02


def test_bodies_with_room_start_exactly_as_measured(job):
    poses = poses_at(job, 0, np.random.default_rng(0))
    assert starts_of(replan(job, poses).scene) == poses


def test_a_push_that_is_under_way_goes_on_at_once(written):
    plan = written({"r1": ((1, 1, 0), [(0.2, 0), (1, 0.5, "b1"), (1, 0, "b1")])})
    moves = replan(plan, poses_at(plan, 3, np.random.default_rng(1))).moves["r1"]
    assert next(move.t for move in moves if move.pushes) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_with_nothing_disturbed_the_new_plan_is_no_longer_than_the_rest(job, share):
    new = replan(job, poses_at(job, share * job.makespan))
    assert new.makespan <= 1.02 * (1 - share) * job.makespan


def test_an_object_near_its_goal_is_delivered_where_it_lies(job):
    poses = poses_at(job, math.inf)
    x, y, yaw = poses["b1"]
    poses |= {"b1": (x + 0.04, y, yaw), "r1": (0.6, 0.6, 0), "r2": (5.4, 5.4, 3)}
    new = replan(job, poses)
    assert (new.makespan, new.scene.objects[0].goal) == (0, new.scene.objects[0].start)
    assert replan(job, poses, tolerance=0.03).makespan > 0
    assert replan(job, poses | {"b1": (x, y, yaw + 0.5)}).makespan > 0


def test_a_lost_robot_becomes_an_obstacle_unless_it_has_left(job):
    poses = poses_at(job, 0)
    new = replan(job, poses, without=["r2"])
    assert mp.check_plan(new) is None
    assert [robot.name for robot in new.scene.robots] == ["r1"]
    (obstacle,) = new.scene.workspace.obstacles
    assert np.mean(obstacle, axis=0) == pytest.approx((5.4 + 0.12 * math.cos(3), 5.417), abs=1e-3)
    assert replan(job, poses | {"r2": None}, without=["r2"]).scene.workspace.obstacles == ()
    assert replan(new, poses).solved


def test_a_lost_robot_on_a_goal_is_the_reason(job):
    new = replan(job, poses_at(job, 0) | {"r2": (4, 3, 0)}, without=["r2"])
    assert (new.solved, new.reason, new.at_fault) == (False, "b1: r2 stands on its goal", ("b1",))


def test_a_lost_robot_that_touches_an_object_is_the_reason(job):
    new = replan(job, poses_at(job, 0) | {"r2": (2 - 0.435, 2, 0)}, without=["r2"])
    assert new.reason.startswith("b1: no face can be pushed")
    assert new.reason.endswith("(r2 may be in the way)")


@pytest.mark.parametrize("seed", range(4))
def test_the_old_plan_is_kept_through_noise(job, seed):
    rng = np.random.default_rng(seed)
    time = rng.uniform(0, job.makespan / 2)
    state = Measured(job.scene, job, poses_at(job, time, rng), Tolerance(0.05))
    first = plan_rest(state.scene(()), state, (), Effort(Options(), content=0.0))
    assert first.makespan < job.makespan - time + 6  # seconds, to line up once more


def test_noise_is_taken_out_of_a_packed_row_along_a_wall(room):
    row = [(2 + 0.15 * place, 0.075, 0) for place in range(6)]
    plan = standing(room(*zip(row, row, strict=True)))
    for seed in range(10):
        poses = poses_at(plan, 0, np.random.default_rng(seed))
        new = replan(plan, poses)
        assert (mp.check_plan(new), new.makespan) == (None, 0)
        assert moved(new, poses) <= 0.02


def test_a_pair_that_noise_brings_too_close_keeps_its_clearance(room):
    plan = standing(room(((3, 3, 0), (5, 3, 0)), robots=[(1, 1, 0), (1, 1.31, 0)]))
    first, second = replan(plan, poses_at(plan, 0) | {"r2": (1, 1.295, 0)}).scene.robots
    assert second.start[1] - first.start[1] - 0.275 >= 0.03


def test_a_group_keeps_the_goals_that_are_still_free(room):
    goals = (4, 2, 0), (4, 4, 0)
    plan = standing(room(*(mp.Object((2, y, 0), (x, y, 0), group="red") for x, y, _ in goals)))
    first, second = replan(plan, poses_at(plan, 0) | {"b1": (4.02, 4, 0)}).scene.objects
    assert (first.goal, first.group) == ((4.02, 4, 0), None)
    assert (second.goal, second.group) == ((4, 2, 0), "red")


def test_an_object_just_outside_its_region_is_delivered_and_clutter_stays_clutter(room):
    bay = Region(((3, 3), (4, 3), (4, 4), (3, 4)))
    plan = standing(room(mp.Object((2, 2, 0), bay), mp.Object((5, 5, 0), "anywhere")))
    new = replan(plan, poses_at(plan, 0) | {"b1": (3.05, 3.5, 0)})
    assert [item.goal for item in new.scene.objects] == [(3.05, 3.5, 0), "anywhere"]
    assert new.makespan == 0


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"b1": (1, 2)}, {}, "b1 must be at"),
        ({"b1": (1, 2, math.nan)}, {}, "b1 must be at"),
        ({"r1": None}, {}, "r1 must be at"),
        ({"b1": (3, 4, 1)}, {}, "cannot lie as they are measured.*b2 overlaps object b1"),
        ({}, {"without": ["r9"]}, "no robot is 'r9'"),
        ({}, {"without": ["r1", "r2"]}, "no robot is left"),
        ({}, {"tolerance": -1}, "tolerance"),
        ({}, {"time_limit": 0}, "time_limit"),
    ],
    ids=str,
)
def test_bad_input_is_named(job, changes, settings, message):
    with pytest.raises(mp.InputError, match=message):
        replan(job, poses_at(job, 0) | changes, **settings)


def test_an_invalid_plan_still_gives_its_job(job):
    broken = replace(job, moves={"r1": (mp.Move(0, 1, 0.1, 0, "nothing"),)})
    assert mp.check_plan(replan(broken, poses_at(job, 0))) is None


def test_a_missing_pose_is_named(job):
    with pytest.raises(mp.InputError, match="none for r2, b1, b2, b3"):
        replan(job, {"r1": (1, 1, 0)})


def test_a_name_that_two_bodies_share_is_refused(job):
    scene = replace(job.scene, objects=[replace(job.scene.objects[0], name="r1")])
    with pytest.raises(mp.InputError, match="names a robot and an object"):
        replan(standing(scene), {})


@pytest.fixture(scope="module")
def duties(rover):
    """A car that goes home, and a differential drive with a goal and an object of its own."""
    robots = mp.Robot((0.6, 0.6, 0), goal="start"), mp.Robot((5, 5, 3), goal=(5, 1), model=rover)
    objects = (
        mp.Object((2, 2, 0), (4, 2.2, 0.2)),
        mp.Object((4, 4, 0), (2, 4, 0), pushers=["r2"], after=["b1"]),
        mp.Object((1, 3, 0), (1, 5, 0), pushers=["r1", "r2"], after=["b2"]),
    )
    return mp.plan(mp.Scene(mp.Workspace(6, 6), robots, objects), seed=0, candidates=100)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_replan_keeps_every_model_goal_and_demand(duties, share):
    new = replan(duties, poses_at(duties, share * duties.makespan, np.random.default_rng(0)))
    assert mp.check_plan(new) is None
    assert new.scene.models == duties.scene.models
    for now, asked in zip(new.scene.robots, duties.scene.robots, strict=True):
        assert now.goal == pytest.approx(asked.target, abs=0.05)
    demands = [[(o.pushers, o.after) for o in each.scene.objects] for each in (new, duties)]
    assert demands[0] == demands[1]


def test_a_robot_near_its_goal_has_it_where_it_stands_unless_that_is_on_anothers(room):
    robots = mp.Robot((1, 1, 0), goal="start"), mp.Robot((3, 3, 0), goal=(1, 1.28, 0))
    plan = standing(replace(room(), robots=robots))

    def goal_from(pose):
        state = Measured(plan.scene, plan, {"r1": pose, "r2": (3, 3, 0)}, Tolerance(0.05))
        return state.scene(()).robots[0].goal

    assert goal_from((1, 0.96, 0)) == (1, 0.96, 0)
    assert goal_from((1, 0.9, 0)) == goal_from((1, 0.96, 3)) == (1, 1, 0)
    _, y, _ = goal_from((1, 1.04, 0))
    assert y + 0.275 <= 1.281


def test_a_lost_pusher_is_absent_and_is_named_if_it_was_the_only_one(duties):
    poses = poses_at(duties, 0)
    new = replan(duties, poses, without=["r1"])
    assert (mp.check_plan(new), new.scene.absent) == (None, ("r1",))
    new = replan(duties, poses, without=["r2"])
    assert (new.solved, new.at_fault) == (False, ("b2",))
    assert new.reason == "b2: only r2 may push it, and the team has lost r2"
    assert replan(duties, poses | {"b2": (2, 4, 0)}, without=["r2"]).solved


def test_a_lost_robot_on_another_robots_goal_is_the_reason(duties):
    new = replan(duties, poses_at(duties, 0) | {"r1": (5, 1, 0)}, without=["r1"])
    assert (new.reason, new.at_fault) == ("r2: r1 stands on its goal", ("r2",))


@pytest.fixture(scope="module")
def backing(written, demand):
    """After a push, the robot reverses to its goal for all of its limit."""
    plan = written({"r1": ((3, 3, 0), [(0.3, 0, "b1"), (-1, 0)])}, mp.RobotModel(max_reverse=1))
    return demand(plan, r1={"goal": "end"})


def test_what_a_robot_has_reversed_counts_against_its_limit_in_every_later_plan(backing):
    poses = poses_at(backing, backing.makespan - 2)
    first = replan(backing, poses)
    assert first.stats["reversed"] == {"r1": pytest.approx(0.6, abs=0.02)}
    # Straight back would now be 0.6 m, which is within the limit but not within what is left.
    x, y, yaw = poses["r1"]
    second = replan(first, poses | {"r1": (x + 0.2, y, yaw)})
    assert (mp.check_plan(second), second.scene.models) == (None, backing.scene.models)
    assert -sum(min(move.length, 0) for move in second.moves["r1"]) <= 0.4 + 1e-6


def test_a_robot_that_may_not_reverse_any_further_is_the_reason(written, demand):
    plan = written({"r1": ((1.3, 0.2, 0), [(-1, 0)])}, mp.RobotModel(max_reverse=1))
    plan = demand(plan, r1={"goal": "end"})
    plan = replace(plan, scene=replace(plan.scene, workspace=mp.Workspace(2, 0.4)))
    new = replan(replace(plan, stats={"reversed": {"r1": 0.5}}), poses_at(plan, 1))
    assert not new.solved and new.reason.endswith("(r1 has reversed 0.70 m since its last push)")


def test_a_differential_drive_that_is_stopped_in_mid_push_keeps_its_distance_afterwards(
    written, demand, rover
):
    plan = written({"r1": ((1, 1, 0), [(0.5, 0, "b1"), (-0.1, 0), ("turn", 1), (1, 0)])}, rover)
    poses = poses_at(plan, 2)
    new = replan(demand(plan, r1={"goal": (2.5, 1.2)}), poses)
    assert mp.check_plan(new) is None and moved(new, poses) < 1e-3
    # From where it has first left the clearance, no exception of the rules hides a near miss.
    moves = new.moves["r1"]
    first = next(number for number, move in enumerate(moves) if move.length < -0.03)
    assert all(move.length > 0 for move in moves[:first])
    later = moved_to(new.scene, poses_at(new, moves[first].end))
    assert mp.check_plan(replace(new, scene=later, moves={"r1": moves[first + 1 :]})) is None


def test_a_body_close_behind_a_pusher_does_not_press_it_into_its_load(written):
    plan = written({"r1": ((1, 1, 0), [(1, 0, "b1")]), "r2": ((4, 4, 0), [])})
    poses = poses_at(plan, 4) | {"r2": (1.6 - 0.48 - 0.015, 1, 0)}
    assert mp.check_plan(replan(plan, poses)) is None


def test_a_robot_with_no_room_behind_pushes_on_with_a_load_that_is_off_centre(written):
    plan = written({"r1": ((1, 2, 0), [(1, 0), (2, 0, "b1")])})
    tail = 2.5 - plan.scene.models[0].rear
    poses = {"r1": (2.5, 2.024, 0), "b1": (plan.scene.objects[0].start[0] + 0.5, 2, 0)}
    poses["x"] = tail - 0.035 - 0.075, 2, 0
    bystander = mp.Object((0.4, 4, 0), "anywhere", "x")
    plan = replace(plan, scene=replace(plan.scene, objects=(*plan.scene.objects, bystander)))
    rest = mp.replan(plan, poses)
    assert mp.check_plan(rest) is None
    assert all(move.pushes == "b1" for move in rest.moves["r1"])
