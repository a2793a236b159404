"""Plans for seeded random scenes: mixed shapes, obstacles, teams, vehicles and scales."""

import contextlib
import math
import re
from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.methods import METHODS
from planner_np.model.frames import place
from planner_np.model.replay import Replay

SCENES = 18


def convex_outline(rng, radius):
    """Three to six corners near a circle, in either winding, around an origin off its centre."""
    count = rng.integers(3, 7)
    angles = (np.arange(count) + rng.uniform(-0.15, 0.15, count)) * math.tau / count
    corners = radius * (np.column_stack([np.cos(angles), np.sin(angles)]) + rng.uniform(-1, 1, 2))
    return corners[:: rng.choice([1, -1])]


def generated_scene(seed):
    rng = np.random.default_rng(seed)
    scale = rng.choice([0.5, 1, 1, 4])
    lengths = {
        "front": 0.36,
        "rear": 0.12,
        "width": 0.275,
        "transit_radius": 0.9,
        "push_radius": 1.3,
    }
    model = {key: scale * value * rng.uniform(0.75, 1.25) for key, value in lengths.items()}
    model |= {key: scale * rng.uniform(0.1, 0.3) for key in ("transit_speed", "push_speed")}
    model["reversal_pause"] = rng.choice([0, 0.8, 2])

    def pose():
        return (*scale * rng.uniform(1.2, 4.8, 2), rng.uniform(-math.pi, math.pi))

    def item():
        sides, outline = scale * rng.uniform(0.12, 0.3, 2), convex_outline(rng, 0.12 * scale)
        shape = [{"size": sides[0]}, {"size": sides}, {"polygon": outline}][rng.integers(3)]
        return mp.Object(pose(), pose()[: rng.choice([2, 3, 3])], **shape)

    while True:  # until nothing overlaps
        obstacles = [place(convex_outline(rng, 0.2 * scale), pose()) for _ in range(seed % 2)]
        with contextlib.suppress(mp.InputError):
            return mp.Scene(
                mp.Workspace(6 * scale, 6 * scale, rng.choice(["walls", "overhang"]), obstacles),
                [mp.Robot(pose())],
                [item() for _ in range(rng.integers(1, 5))],
                mp.RobotModel(**model),
                clearance=scale * rng.choice([0, 0.03, 0.06]),
            ).with_team(1 + seed % 4)


@pytest.fixture(scope="module")
def solved():
    plans = [
        mp.plan(generated_scene(seed), method=list(METHODS)[seed % len(METHODS)], candidates=8)
        for seed in range(SCENES)
    ]
    return [plan for plan in plans if plan.solved]


def test_nearly_every_scene_is_solved(solved):
    assert len(solved) >= SCENES - 2


def test_every_plan_is_valid_when_read_back(solved, tmp_path):
    for plan in solved:
        plan.save(tmp_path / "plan.json")
        assert mp.check_plan(mp.load_plan(tmp_path / "plan.json")) is None


def test_no_plan_beats_its_lower_bound(solved):
    for plan in solved:
        assert 0 < plan.lower_bound <= plan.makespan


def last_push(plan):
    """The robot and the index of the push that ends last."""
    pushes = [
        (m.end, robot, i)
        for robot, own in plan.moves.items()
        for i, m in enumerate(own)
        if m.pushes
    ]
    return max(pushes)[1:]


def ending_with(change):
    """Damage that puts other moves in place of the last push and of what its robot does after."""

    def damage(plan):
        robot, index = last_push(plan)
        moves = plan.moves[robot]
        ending = change(moves[index], plan.scene.robot_model)
        return replace(plan, moves={**plan.moves, robot: (*moves[:index], *ending)})

    return damage


def then(push, length, pause=10.0, pushes=None):
    return push, mp.Move(push.end + pause, 100 * abs(length), length, 0, pushes)


def with_a_post_on_the_way(plan):
    """Damage that stands a thin obstacle under a robot, at a spot that the scene leaves free."""
    scene = plan.scene
    for pose in Replay(plan).robot_poses(np.linspace(0, plan.makespan, 20)).reshape(-1, 3):
        post = place([(0.01, 0), (0.03, 0), (0.02, 0.02)], pose)
        workspace = replace(scene.workspace, obstacles=[*scene.workspace.obstacles, post])
        with contextlib.suppress(mp.InputError):
            return replace(plan, scene=replace(scene, workspace=workspace))


def with_objects_shifted(plan):
    objects = [replace(o, start=np.add(o.start, (0.003, 0, 0))) for o in plan.scene.objects]
    return replace(plan, scene=replace(plan.scene, objects=objects))


DAMAGES = {
    "faster than": ending_with(
        lambda push, model: [replace(push, duration=0.9 * push.length / model.push_speed)]
    ),
    "tighter than": ending_with(
        lambda push, model: [replace(push, curvature=1.01 / model.push_radius)]
    ),
    "before its last": ending_with(lambda push, _: then(push, 0.1, pause=-0.01)),
    "pulls": ending_with(lambda push, _: then(push, -0.1, pushes=push.pushes)),
    "from its goal": ending_with(lambda push, _: then(push, 0.1, pushes=push.pushes)),
    "collides": ending_with(lambda push, _: then(push, 0.01)),
    "leaves the workspace": ending_with(lambda push, _: then(push, -100)),
    "obstacle": with_a_post_on_the_way,
    "flush|centroid": with_objects_shifted,
}


@pytest.mark.parametrize("breach", DAMAGES)
def test_every_damaged_plan_is_rejected(solved, breach):
    for plan in solved:
        assert re.search(breach, mp.check_plan(DAMAGES[breach](plan)) or "")
