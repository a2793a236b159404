"""The supervisor in a user's own loop, around ideal cars whose poses can be spoiled at will."""

import math

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.execution.repair import repairing, salvage
from planner_np.execution.repair.request import allowed
from planner_np.execution.supervision import repairs
from tests.execution.conftest import with_bystander


def without(name):
    return lambda poses: {other: seen for other, seen in poses.items() if other != name}


def test_an_undisturbed_job_is_done_without_a_replan(floor, pair):
    supervisor = floor.run()
    assert (supervisor.state, supervisor.replans, floor.speeds[-1]) == ("done", [], [0, 0])
    assert floor.misses() < 0.01
    assert floor.time == pytest.approx(pair.makespan, abs=1.5)


def test_a_small_error_is_corrected_on_the_way(floor):
    floor.shift("b1", 0, 0.02)
    assert floor.run().replans == []
    assert floor.misses() < 0.008


def test_a_load_that_sits_off_centre_is_steered_to_its_goal(floor):
    floor.run(5)
    floor.shift("b1", 0, 0.02)
    assert floor.run().replans == []
    assert floor.misses() < 0.008


def test_a_large_error_holds_only_the_robot_that_it_concerns(floor):
    floor.run(3)
    floor.shift("b2", 0, 0.1)
    assert list(floor.run(0.6).held) == ["r2"]
    assert floor.speeds[-1][1] == 0
    supervisor = floor.run()
    assert min(first for first, _ in floor.speeds[10:200]) > 0
    assert [each.cause for each in supervisor.replans] == ["b2 is not where the plan has it"]
    assert supervisor.done
    assert floor.misses() < 0.02


@pytest.mark.parametrize("false", ["jump", "swap", "nan"])
def test_one_false_frame_changes_nothing(floor, false):
    def spoil(poses):
        time, pose = poses["r1"]
        wrong = {"jump": np.add(pose, (3, 0, 0)), "swap": poses["r2"][1], "nan": pose * math.nan}[
            false
        ]
        return poses | {"r1": (time, wrong)}

    progress = floor.run(2).progress["r1"]
    assert floor.run(floor.period, spoil).progress["r1"] == pytest.approx(progress, abs=0.02)
    assert min(floor.speeds[-1]) > 0
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


@pytest.mark.parametrize("fault", ["missing", "old stamp", "new stamps", "future stamps"])
def test_a_stale_pose_holds_every_car_until_it_is_back(floor, fault):
    floor.run(6)
    (time, pose), before = floor.measure()["r1"], floor.poses["r1"]
    stamps = {"old stamp": lambda: time, "new stamps": lambda: floor.time}

    def spoil(poses):
        stamp = stamps.get(fault, lambda: floor.time + 100)()
        return without("r1")(poses) | ({} if fault == "missing" else {"r1": (stamp, pose)})

    assert floor.run(3, spoil).state == "holding"
    assert not np.any(floor.speeds[-50:])
    assert math.dist(before[:2], floor.poses["r1"][:2]) < 0.08
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


def test_an_exact_pose_that_freezes_brakes_its_car_and_is_no_slipped_load(pair, on_floor):
    floor = on_floor(pair, noise=0)
    floor.run(6)
    _, pose = floor.measure()["r1"]
    floor.run(2, lambda poses: poses | {"r1": (floor.time, pose)})
    assert floor.speeds[-1][0] == 0
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


@pytest.mark.parametrize("name", ["r2", "b1"])
def test_a_pose_that_never_comes_back_ends_the_job_with_the_reason(floor, name):
    floor.run(2)
    supervisor = floor.run(spoil=without(name))
    assert (supervisor.state, supervisor.done) == ("failed", False)
    assert supervisor.reason == f"{name}'s pose has stopped arriving"


def test_nothing_moves_until_every_pose_has_come(floor):
    assert floor.run(2, without("b2")).state == "waiting"
    assert not np.any(floor.speeds)


def test_a_robot_that_stays_far_from_where_it_can_be_is_never_believed(floor):
    floor.run(1)
    floor.shift("r1", 3, 0)
    assert floor.run().reason.startswith("r1's pose has jumped 3.0")


def test_an_object_taken_from_its_goal_at_the_last_moment_is_not_done(floor, pair):
    floor.run(pair.makespan + 0.2)
    floor.shift("b1", 0.5, 0)
    assert not floor.run(1.5).done
    assert floor.run(400).done
    assert floor.misses() < 0.02


def test_objects_that_are_not_watched_leave_the_job_unconfirmed(pair, on_floor):
    supervisor = on_floor(pair, objects=["b1"]).run(spoil=without("b2"))
    assert (supervisor.state, supervisor.reason) == ("unconfirmed", "not seen: b2")
    assert (supervisor.over, supervisor.done) == (True, False)


def test_an_object_that_is_moved_while_hidden_is_not_done_until_it_is_put_back(floor, pair):
    floor.run(pair.makespan + 0.3)
    hiding = floor.hiding("b1")
    floor.shift("b1", 0.64, 0)
    supervisor = floor.run(8, hiding)
    assert (supervisor.state, supervisor.reason[:26]) == ("holding", "b1's pose repeats exactly:")
    assert floor.run(400).done
    assert floor.misses() < 0.02


@pytest.mark.parametrize("seconds", [5, 20])
def test_a_hidden_load_is_waited_for(floor, seconds):
    floor.run(6)
    floor.run(seconds, floor.hiding("b1"))
    assert not any(first for first, _ in floor.speeds[123:])
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


@pytest.mark.parametrize("name", ["r1", "b1"])
def test_a_body_that_is_hidden_from_the_start_has_never_been_seen(floor, name):
    assert floor.run(2, floor.hiding(name)).state == "waiting"
    assert not np.any(floor.speeds)


def test_a_pose_that_froze_while_nobody_was_asking_is_not_driven_on(floor):
    floor.run(2)
    hiding = floor.hiding("r1")
    floor.time += 1
    floor.run(1, hiding)
    assert not np.any(floor.speeds[40:])


def test_an_exact_source_may_repeat_beside_a_noisy_one(pair, on_floor):
    floor = on_floor(pair, noise={"r1": 0, "r2": 0})

    def exact(poses):
        return poses | {name: (floor.time, floor.poses[name]) for name in ("r1", "r2")}

    hiding = floor.run(6, exact) and floor.hiding("b1")
    assert floor.run(1, lambda poses: hiding(exact(poses))).reason.startswith("b1's pose repeats")
    assert floor.run(spoil=exact).done


def test_a_hidden_object_far_from_all_work_holds_up_nothing_but_the_verdict(pair, on_floor):
    floor = on_floor(with_bystander(pair, 5.5, 0.5))
    floor.run(1)
    hiding = floor.hiding("x")
    floor.run(1, hiding)
    floor.shift("b1", 0, 0.1)  # nor does a replan wait for it for ever
    supervisor = floor.run(400, hiding)
    assert min(floor.speeds[39]) > 0
    assert floor.misses() < 0.02
    assert (supervisor.state, supervisor.reason[:16]) == ("failed", "x's pose repeats")


def test_the_team_keeps_away_from_a_hidden_object(written, on_floor):
    plan = written({"r1": ((1, 2, 0), [(3, 0), (0.5, 0, "b1")])})
    floor = on_floor(with_bystander(plan, 3.5, 2.4))
    floor.run(1)
    assert floor.run(15, floor.hiding("x")).state == "holding"
    assert 2 < floor.poses["r1"][0] < 2.5


@pytest.mark.parametrize("turned", [1, -1])
def test_stamps_from_another_clock_are_named_with_their_offset(floor, turned):
    def skew(poses):
        return {name: (time + 3 * turned, pose) for name, (time, pose) in poses.items()}

    reason = floor.run(2, skew).reason
    assert " 3.0 s " in reason and "another clock" in reason
    assert not np.any(floor.speeds)


def test_a_clock_that_is_set_back_neither_stops_the_team_nor_keeps_a_pose_fresh(floor):
    floor.run(2)
    floor.time -= 100
    assert floor.run(1).state == "driving"
    floor.time -= 100
    assert floor.run(0.5, without("r1")).state == "holding"
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


def test_a_stall_is_waited_out(floor):
    floor.run(2)
    floor.dead = {"r1"}
    floor.run(10)
    floor.dead = set()
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


def test_a_dead_robot_leaves_its_work_to_the_others(floor):
    floor.dead = {"r2"}
    supervisor = floor.run(400)
    assert (supervisor.state, supervisor.lost) == ("done", ["r2"])
    assert supervisor.replans[0].cause == "r2 does not move"
    assert floor.misses() < 0.02


def test_while_no_car_answers_the_team_waits_and_names_the_likely_cause(floor):
    floor.run(2)
    floor.dead = {"r1", "r2"}
    supervisor = floor.run(60)
    assert (supervisor.state, supervisor.lost) == ("holding", [])
    assert "deadman button" in supervisor.reason
    floor.dead = set()
    assert (floor.run().state, supervisor.lost, supervisor.replans) == ("done", [], [])


@pytest.fixture(scope="module")
def one_at_work(written):
    return written({"r1": ((1, 2, 0), [(1.2, 0), (1, 0, "b1")]), "r2": ((1, 3, 0), [])})


@pytest.mark.parametrize("seconds", [20, 46, 55])
def test_a_car_that_works_alone_is_not_given_up_for_a_deadman_button(
    one_at_work, on_floor, seconds
):
    floor = on_floor(one_at_work)
    floor.dead = {"r1", "r2"}
    floor.run(seconds)
    floor.dead = set()
    assert (floor.run().state, floor.supervisor.lost) == ("done", [])


def test_a_car_that_works_alone_is_given_up_once_another_has_answered(one_at_work, on_floor):
    floor = on_floor(one_at_work)
    floor.dead = {"r1"}
    assert (floor.run(400).state, floor.supervisor.lost) == ("done", ["r1"])


def test_a_team_that_never_answers_stops_with_the_reason(floor):
    floor.dead, floor.period = {"r1", "r2"}, 0.2
    supervisor = floor.run(400)
    assert (supervisor.state, floor.speeds[-1]) == ("failed", [0, 0])
    assert supervisor.reason.startswith("no robot moves as asked (tried: r1, r2)")


def test_a_car_whose_exact_pose_never_changes_is_tried_ever_more_seldom(delivery, on_floor):
    floor = on_floor(delivery, noise=0)
    floor.period = 0.1
    assert floor.run(400, floor.hiding("r1")).state == "failed"
    assert np.sum(floor.speeds) * floor.period < 1.2


@pytest.mark.parametrize(
    ("place", "cause"), [((0.1, 0.1), "no face can be pushed"), ((7, 2), "outside the workspace")]
)
def test_an_object_that_cannot_be_delivered_is_named_once_the_others_are(floor, place, cause):
    floor.run(1)
    floor.poses["b1"] = *place, 0
    supervisor = floor.run(400)
    assert floor.misses("b2") < 0.02
    assert (supervisor.state, floor.speeds[-1]) == ("failed", [0, 0])
    assert supervisor.reason.startswith("could not deliver b1 (") and cause in supervisor.reason


def test_an_object_that_is_brought_back_in_time_is_delivered_after_all(floor):
    floor.run(1)
    floor.shift("b1", 5, 0)
    assert floor.run(7).replans
    floor.shift("b1", -5, 0)
    assert floor.run(400).done


def test_an_object_that_no_car_can_move_costs_no_car(floor):
    floor.glued = {"b1"}
    supervisor = floor.run(400)
    assert floor.misses("b2") < 0.02
    assert (supervisor.state, supervisor.lost) == ("failed", [])
    assert supervisor.reason == "could not deliver b1 (b1: neither r1 nor r2 can move it)"


def test_an_object_that_keeps_going_astray_is_left_lying(floor, monkeypatch):
    monkeypatch.setattr(repairs, "FRUITLESS", 3)
    for turn in range(12):
        floor.run(0.3)
        floor.poses["b1"] = 3, 1 + 0.1 * (turn % 2), 0
        floor.run(1.8)
        if floor.supervisor.recovery.roster.abandoned:
            break
    supervisor = floor.run(400)
    assert floor.misses("b2") < 0.02
    assert supervisor.reason.startswith("could not deliver b1 (b1: it has gone astray")


@pytest.mark.parametrize(
    "settings",
    [{"objects": ["b9"]}, {"noise": -1}, {"noise": {"b9": 0}}, {"max_age": 0}, {"max_speed": 0}],
    ids=str,
)
def test_bad_settings_are_named(pair, settings):
    with pytest.raises(mp.InputError, match=next(iter(settings))):
        mp.Supervisor(pair, **settings)


def test_a_pose_without_its_time_is_refused(pair):
    with pytest.raises(mp.InputError, match=r"r1 needs \(time"):
        mp.Supervisor(pair).step({"r1": (1, 2, 0)}, 0.0)


def test_a_robot_that_is_moved_off_its_goal_is_brought_back_before_the_job_is_done(mixed, on_floor):
    floor = on_floor(mixed)
    floor.run(mixed.makespan + 1.2)
    floor.shift("r2", 0, 0.07)
    supervisor = floor.run()
    assert supervisor.done and supervisor.replans
    assert floor.poses["r2"] == pytest.approx(mixed.scene.robots[1].goal, abs=0.03)


def test_a_goal_at_the_start_stays_there_through_a_replan(written, demand, on_floor):
    plan = written({"r1": ((1, 2, 0), [(1.2, 0), (0.3, 0, "b1"), (-1.5, 0)])})
    floor = on_floor(demand(plan, r1={"goal": "start"}))
    floor.run(2)
    floor.shift("b1", -0.1, 0)
    assert floor.run().done and floor.supervisor.replans
    assert floor.poses["r1"] == pytest.approx((1, 2, 0), abs=0.03)


def test_a_dead_robot_with_a_goal_fails_the_job_once_the_others_have_done_theirs(
    pair, demand, on_floor
):
    floor = on_floor(demand(pair, r2={"goal": "end"}))
    floor.dead = {"r2"}
    floor.poses["b2"] = floor.goals["b2"]
    supervisor = floor.run(400)
    assert floor.misses() < 0.02
    assert supervisor.reason == "could not bring r2 to its goal (r2: it does not move)"


def test_an_object_is_not_delivered_before_one_that_is_given_up(pair, demand, on_floor):
    floor = on_floor(demand(pair, b2={"after": ("b1",)}))
    floor.run(1)
    floor.poses["b1"] = 7, 2, 0
    supervisor = floor.run(400)
    assert supervisor.state == "failed" and floor.misses("b2") > 1
    assert supervisor.reason.endswith("b2: it must arrive after b1)")


@pytest.mark.parametrize(("item", "replans"), [("b1", 0), ("b2", 1)])
def test_a_small_robot_puts_up_with_less_of_an_error(written, on_floor, item, replans):
    scripts = {"r1": (2, "b1"), "r2": (4, "b2")}
    scripts = {r: ((1, y, 0), [(0.8, 0), (0.3, 0, load)]) for r, (y, load) in scripts.items()}
    floor = on_floor(written(scripts, models={"r2": mp.RobotModel(0.25, wheelbase=0.2)}))
    floor.shift(item, -0.028, 0)
    assert floor.run().done and len(floor.supervisor.replans) == replans


def test_a_repair_that_finds_nothing_gets_a_second_and_longer_attempt(floor, monkeypatch):
    attempts, salvage = [], repairing.salvage

    def late_at_first(*arguments):
        attempts.append(arguments[-1])
        return salvage(*arguments) if attempts[1:] else ([], {})

    monkeypatch.setattr(repairing, "salvage", late_at_first)
    floor.shift("b2", 0, 0.1)
    assert floor.run().done and len(floor.supervisor.replans) == 1
    assert attempts == [False, True]
    assert [allowed(2.0, is_last) for is_last in attempts] == [2, 20]


def test_a_robot_that_ended_at_an_object_is_measured_with_it(written, on_floor):
    scripts = {"r1": (2, 0.5, "b1"), "r2": (4, 3, "b2")}
    floor = on_floor(
        written({r: ((1, y, 0), [(0.3, 0), (way, 0, b)]) for r, (y, way, b) in scripts.items()})
    )
    floor.run(6)
    for name in ("r1", "b1"):
        floor.shift(name, -0.028, 0)
    floor.shift("b1", 0, 0.06)
    assert floor.run().done and floor.misses() < 0.04
    assert floor.supervisor.replans[0].plan


def test_a_repair_judges_its_gaps_by_the_noise_of_the_poses(pair, on_floor, monkeypatch):
    noises = []
    monkeypatch.setattr(salvage, "narrowest", lambda _, noise, **__: noises.append(noise))
    floor = on_floor(pair, noise=0.004)
    floor.shift("b2", 0, 0.1)
    assert floor.run().done and set(noises) == {0.004}


def test_what_is_delivered_is_not_told_from_one_noisy_pose(pair, on_floor):
    floor = on_floor(pair, noise=0.02)
    supervisor = floor.run()
    poses = floor.measure()
    supervisor.step(poses | {"b1": (floor.time, poses["b1"][1] + (0.06, 0, 0))}, floor.time)
    assert supervisor.delivered == ["b1", "b2"]
