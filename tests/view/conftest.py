import json
from dataclasses import replace
from pathlib import Path

import pytest

import multipush_jax as mp
from planner_np.files.plans import plan_from_dict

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
