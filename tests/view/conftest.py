import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.files.plans import plan_from_dict
from planner_np.model.replay import Replay

STORED_PLAN = Path(__file__).parents[1] / "fixtures" / "plan-1.json"


@pytest.fixture(scope="session")
def relay():
    """Zoë pushes the crate from 5 s to 25 s; r2 waits, drives, pushes b2, waits and parks."""
    return mp.load_plan(STORED_PLAN)


@pytest.fixture(scope="session")
def unsolved(relay):
    return mp.Plan(relay.scene, "greedy", False, reason="b2 is walled in", at_fault=("b2",))


@pytest.fixture(scope="session")
def renamed(relay):
    """Make the relay with one name for the scene, its first robot and its first object."""

    def rename(name):
        text = json.dumps(replace(relay, method=name).to_dict())
        for old in ("relay", "Zoë", "crate"):
            text = text.replace(json.dumps(old), json.dumps(name))
        return plan_from_dict(json.loads(text))

    return rename


@pytest.fixture(scope="session")
def run(relay):
    """The relay's times, poses and replans. Zoë is unseen for a while, and r2 is then lost."""
    times, replay = np.linspace(0, 25, 51), Replay(relay)
    robots, objects = (at(times).swapaxes(0, 1) for at in (replay.robot_poses, replay.object_poses))
    robots[10:14, 0] = np.nan
    alone = replace(relay, scene=relay.scene.with_team(1), moves={"Zoë": relay.moves["Zoë"]})
    return times, robots, objects, [(8, "<b>b2</b> was moved", relay), (20, "r2 is lost", alone)]


@pytest.fixture(scope="session")
def open_goals():
    """Away from the origin: a red group, a region for a blue box, and clutter."""
    bay = {"inside": [(-8, 22), (-7, 22), (-7, 23), (-8, 23)]}
    objects = [
        {"start": (-9, 21, 0), "goal": (-6, 23.5, 0), "group": "red"},
        {"start": (-8, 21, 0), "goal": (-6, 22.5, 0), "group": "red"},
        {"start": (-7, 21, 0), "goal": bay, "name": "blue-1"},
        {"start": (-6.3, 21.3, 0), "goal": "anywhere"},
    ]
    room = {"width": 5, "height": 4, "origin": (-10, 20)}
    return mp.Scene(room, [mp.Robot((-9.5, 23.3, 0))], objects)


@pytest.fixture(scope="session")
def crowd():
    """Three robots, of which each pushes the first of a row of eight boxes."""
    robots = [mp.Robot((1, y, 0)) for y in (1, 2, 3)]
    rows = [(1.435 + x, y) for y in (1, 2, 3) for x in range(8)]
    objects = [mp.Object((x, y, 0), (x + 0.5 * (x < 2), y, 0)) for x, y in rows]
    moves = {f"r{i + 1}": (mp.Move(0, 5, 0.5, 0, f"b{8 * i + 1}"),) for i in range(3)}
    return mp.Plan(mp.Scene(mp.Workspace(10, 4), robots, objects), "greedy", True, moves)


@pytest.fixture(scope="session")
def mixed():
    """A car pushes the crate and backs home. A small rover turns, pushes the box, and leaves."""
    small = {"drive": "differential", "front": 0.15, "rear": 0.15, "width": 0.25, "max_reverse": 1}
    robots = [
        mp.Robot((1, 1, 0), "car", goal="start"),
        mp.Robot((1, 3, np.pi / 2), "<b>rover", goal=(3.5, 4, np.pi / 2), model=small),
    ]
    objects = [
        mp.Object((2.435, 1, 0), (3.435, 1, 0), "crate", pushers=["car"]),
        mp.Object((2.225, 3, 0), (4.225, 3), "box", pushers=["<b>rover"], after=["crate"]),
    ]
    car = mp.Move(0, 5, 1, 0), mp.Move(5, 7, 1, 0, "crate"), mp.Move(12.8, 10, -2, 0)
    rover = (
        mp.Move(0, 2, 0, 0, turn=-np.pi / 2),
        mp.Move(2, 5, 1, 0),
        mp.Move(7, 14, 2, 0, "box"),
        mp.Move(21.8, 3.2, -0.5, 0),
        mp.Move(25, 2, 0, 0, turn=np.pi / 2),
        mp.Move(27, 5, 1, 0),
    )
    scene = mp.Scene(mp.Workspace(7, 5), robots, objects, name="mixed")
    return mp.Plan(scene, "by hand", True, {"car": car, "<b>rover": rover}, lower_bound=25)
