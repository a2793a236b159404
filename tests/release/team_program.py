"""A program that follows the manual of release a369383. Later releases run it unedited."""

import sys
from pathlib import Path

import flax.linen as nn
import jax
import numpy as np

import multipush_jax as mp
from multipush_jax.policy.checkpoint import load_policy, save_policy
from planner_np.datasets import KINDS, draw_kind

stored = Path(sys.argv[1]) / "a369383"

# Robots that differ, and further demands.
rover = {"drive": "differential", "turn_rate": 0.8, "front": 0.14}
scene = mp.Scene(
    workspace=mp.Workspace(width=6, height=6),
    robots=[
        mp.Robot(start=(0.8, 1, 0), name="car", goal="start"),
        mp.Robot(start=(5.5, 3, 0), name="rover", goal=(5.5, 3, 2), model=rover),
    ],
    objects=[
        mp.Object(start=(2, 1, 0), goal=(3.5, 1, 0), pushers=["car"]),
        mp.Object(start=(3, 4, 0), goal=(2, 4), after=["b1"]),
    ],
    robot_model=mp.RobotModel(max_reverse=1.5),
)
assert [model.drive for model in scene.models] == ["ackermann", "differential"]
assert scene.with_team(1).robots[0].name == "car"
plan = mp.plan(scene, candidates=4)
assert mp.check_plan(plan) is None and ("b1", "car") in plan.sequence
plan.save("plan.json")
try:
    mp.plan(scene, method="lns")
except mp.InputError as error:
    assert "pushers" in str(error)
else:
    raise AssertionError("a method took demands that it cannot honour")
errand = draw_kind("doors", 0, objects=2, extras=["differential", "home"])
assert "doors" in KINDS and errand.robots[0].goal == "start"

# A differential drive's command unpacks as speed and turn rate.
old = mp.load_plan(stored / "plan.json")
tracker = mp.Tracker(old, "idler", latency=0.05)
commands = [tracker.step((5.5, 3, 0), 0.05 * step) for step in range(4)]
speed, turn_rate = commands[-1]
assert abs(speed) < 0.05 and turn_rate > 0 and commands[-1].moves
assert not commands[-1].stopped().moves


# A network of one's own, and its checkpoint.
class Policy(nn.Module):
    @nn.compact
    def __call__(self, features):
        return nn.Dense(1)(features)[..., 0]


network = mp.Network(Policy())
weights = network.init(seed=0)
save_policy("runs/mine", weights, network)
assert jax.tree.all(jax.tree.map(np.array_equal, load_policy("runs/mine", network), weights))

# A data set of demonstrations.
[kept] = mp.load_plans(stored / "learned-run" / "demonstrations" / "0000.jsonl")
assert mp.check_plan(kept) is None
