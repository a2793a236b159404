"""A researcher's program, written against release 89a1b74, and upgraded as the changelog says."""

import csv
import math
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import multipush_jax as mp
from multipush_jax.evaluate.config import Contender, EvaluationConfig, Options
from multipush_jax.evaluate.run import evaluate

stored = Path(sys.argv[1])
scene = mp.Scene(
    mp.Workspace(6, 6),
    [mp.Robot((1, 1, 0)), mp.Robot((1, 5, 0))],
    [mp.Object((2, 1, 0), (3.5, 1, 0)), mp.Object((2, 5, 0), (3.5, 5, 0))],
)
plan = mp.verify(scene, [("b2", "r2"), ("b1", "r1")])
assert mp.check_plan(plan) is None


def shapes(record, names):
    return [getattr(record, name).shape for name in names.split()]


# The decision process over pushes, and all that its observation holds.
env = mp.PushEnv(scene)
state, timestep = env.reset(jax.random.key(0))
seen, (n, p), m = timestep.observation, timestep.observation.action_mask.shape, 16
assert timestep.first() and p == 256 and sorted(env.tasks[0]) == ["b1", "b2"]
assert env.action_spec.num_values == n * p and seen.contacts.shape == (n, p)
assert shapes(seen.tables, "pace present free allowed") == [(), (n,), (n,), (n, p)]
assert shapes(seen.tables, "source left seconds ahead threats") == [(p,)] * 5
assert shapes(seen.tables, "paths margins places") == [(p, 2, 6), (p + n, 3), (p + m, 2)]
assert shapes(seen.tables, "stops") == [(p + n, 2)]
assert shapes(env.pairs, "obstructs lags") == [(1, p + m, p), (1, p, p)]
assert shapes(env.pairs, "transits crossed") == [(1, p + n, 3, p), (1, p + n, 2, p)]
assert shapes(seen.timeline, "free stop legs") == [(n,), (n,), (3, n, 12)]
assert shapes(seen.timeline, "lying pending occupied") == [(m,), (m,), ()]
assert shapes(seen.timeline, "obstructed ready") == [(p,)] * 2
actions, earned = [], 0.0
for _ in range(env.horizon):
    seen = timestep.observation
    actions.append(np.where(seen.action_mask, seen.contacts + seen.tables.ahead, np.inf).argmin())
    state, timestep = env.step(state, jnp.int32(actions[-1]))
    earned += float(timestep.reward)
assert timestep.last() and timestep.extras["delivered"] and not timestep.extras["invalid_action"]
assert math.isclose(-earned, timestep.extras["pseudo_makespan"], rel_tol=1e-4)
[pushed] = env.verify(np.array([actions]))
assert mp.check_plan(pushed) is None
assert pushed.sequence[0] == (env.tasks[0][actions[0] % 256 // 16], f"r{1 + actions[0] // 256}")
assert np.allclose(env.makespans(np.array([actions])), pushed.makespan)


# A method of one's own, alone and in the paper's table.
def first_offered(env, key):
    state, timestep = env.reset(key)
    assert timestep.observation.features.shape == (*timestep.observation.action_mask.shape, 10)
    actions = []
    for _ in range(env.horizon):
        actions.append(np.asarray(timestep.observation.action_mask).argmax())
        state, timestep = env.step(state, jnp.int32(actions[-1]))
    return np.array([actions])


mp.plan(scene, method=first_offered).save("theirs.json")
greedy = Contender("GREEDY", Options("greedy", fallback=False))
config = EvaluationConfig(robots=(2,), contenders=(greedy,), trajectories=False)
mine = [Contender("Mine", method=first_offered), Contender("Theirs", plans="theirs.json")]
assert "Mine" in evaluate("comparison", config, scenes=[scene], beside=mine)
with open("comparison/results.csv") as file:
    makespans = {row["contender"]: float(row["makespan"]) for row in csv.DictReader(file)}
assert makespans["Mine"] == makespans["Theirs"] >= makespans["GREEDY"] > 0

# Replanning from measured poses.
poses = {body.name: body.start for body in (*scene.robots, *scene.objects)}
rest = mp.replan(plan, poses | {"b1": (2, 1.1, 0), "r2": None}, without=["r2"], time_limit=None)
assert mp.check_plan(rest) is None and [robot.name for robot in rest.scene.robots] == ["r1"]

# The supervisor, around cars that do as they are told. Each box goes with the bumper behind it.
supervisor, time = mp.Supervisor(plan, noise=0, max_age=0.3, time_limit=None, min_speed=0.1), 0.0
assert (supervisor.state, supervisor.pending) == ("waiting", {"b1", "b2"})
while not supervisor.over and time < 100:
    commands = supervisor.step({name: (time, pose) for name, pose in poses.items()}, time)
    for robot, (speed, steering) in commands.items():
        (x, y, yaw), box, step = poses[robot], f"b{robot[1]}", 0.05 * speed
        yaw += step * math.tan(steering) / scene.robot_model.wheelbase
        poses[robot] = x + step * math.cos(yaw), y + step * math.sin(yaw), yaw
        poses[box] = max(poses[box][0], poses[robot][0] + 0.435), *poses[box][1:]
    time += 0.05
assert supervisor.done and (supervisor.state, supervisor.reason) == ("done", None)
assert supervisor.plan is plan and supervisor.progress["r1"] > 2
assert supervisor.replans == supervisor.lost == supervisor.doubted == []
assert abs(poses["b1"][0] - 3.5) < 0.02

# What that release stored.
mapped = mp.load_scene(stored / "mapped-1" / "scene.yaml")
assert mp.check_plan(mp.plan(mapped, candidates=4)) is None
assert mp.check_plan(mp.plan(scene, candidates=4, checkpoint=stored / "learned-run-1")) is None
