"""A user's program, written against release ffa4292, with its imports as the manual has them."""

import sys
from dataclasses import replace
from pathlib import Path

import multipush_jax as mp
from multipush_jax import InputError, Plan, check_plan
from multipush_jax.policy.checkpoint import load_policy, save_policy
from planner_np.datasets import draw_scene

stored = Path(sys.argv[1])
scene = mp.Scene(
    mp.Workspace(4.5, 5.5, "walls", [[(2, 0), (2.2, 0), (2.2, 0.3)]]),
    [mp.Robot((0.5, 0.4, 0), "left"), mp.Robot((4.0, 5.1, 3.14))],
    [mp.Object((2, 2, 0), (3.5, 4, 0.8), "cube"), mp.Object((3, 2, 0), (1, 4), "", (0.3, 0.15))],
    mp.RobotModel(push_speed=0.1),
)
assert mp.Scene.from_dict(scene.to_dict()) == scene
try:
    replace(scene, objects=[mp.Object((9, 2, 0), (1, 4))])
except InputError as error:
    assert "outside" in str(error)
else:
    raise AssertionError("a box outside the room was accepted")

save_policy("copy", load_policy(stored / "checkpoint-1"), note="a copy")
for method in ("seed", "greedy", "random", "lns", "multipush", "anytime"):
    heard = []
    plan = mp.plan(
        scene, method=method, seed=1, candidates=4, checkpoint="copy", on_improvement=heard.append
    )
    assert isinstance(plan, Plan) and plan.method == method and check_plan(plan) is None
    assert heard[-1].makespan == plan.makespan >= plan.lower_bound
    assert {"seed_seconds", "evaluations", "infeasible", "verify_seconds"} <= set(plan.stats)
plan.save("plan.json")
mp.save_picture(plan, "plan.html")
assert "<iframe" in plan._repr_html_()
assert mp.load_plans("plan.json")[0].moves == plan.moves
assert len(draw_scene(1, objects=4, room=(4, 7), robots=2).with_team(3).robots) == 3

old = mp.load_plan(stored / "plan-1.json")
assert mp.check_plan(old) is None and old.scene == mp.load_scene(stored / "scene-1.yaml")
robot = old.scene.robots[0]
tracker, order = mp.Tracker(old, robot.name, latency=0.05), mp.PassingOrder(old)
limit = order.limit(robot.name, {each.name: 0.0 for each in old.scene.robots})
speed, steering = tracker.step(robot.start, 0.0, limit)
assert not tracker.done and tracker.progress >= 0
