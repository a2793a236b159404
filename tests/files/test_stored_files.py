import json
import math
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest
import yaml

from planner_np.files import load_plan, load_plans, load_scene, save_plans
from planner_np.files.schemas import schemas
from planner_np.model.plan import Move, Plan
from planner_np.rules.check import check_plan
from tests.model.test_demands import job

ROOT = Path(__file__).parents[2]
SCENE, PLAN = ROOT / "tests/fixtures/scene-1.yaml", ROOT / "tests/fixtures/plan-1.json"


@pytest.fixture
def plan():
    return load_plan(PLAN)


@pytest.fixture
def unsolved(plan):
    return Plan(plan.scene, "seed", False, reason="crate is walled in", at_fault=("crate",))


def test_a_scene_of_format_1_opens():
    scene = load_scene(SCENE)
    assert [body.name for body in scene.robots + scene.objects] == ["Zoë", "r2", "crate", "b2"]
    assert (scene.robot_model.push_speed, scene.robot_model.front) == (0.1, 0.36)
    assert scene.meta == {"lab": "north", "trial": 3}


def test_a_plan_of_format_1_opens_and_is_valid(plan):
    assert plan.scene == load_scene(SCENE)
    assert plan.moves["r2"][-1] == Move(18, 2, -0.3, 0.5, parking=True)
    assert (plan.makespan, plan.gap) == (25, pytest.approx(0.2))
    assert check_plan(plan) is None


def test_a_plan_file_also_gives_its_scene(plan):
    assert load_scene(PLAN) == plan.scene


def test_plans_come_back_exactly_and_in_order(plan, unsolved, tmp_path):
    plans = [replace(plan, planning_seconds=math.pi), unsolved]
    save_plans(tmp_path / "plans.jsonl", plans)
    assert load_plans(tmp_path / "plans.jsonl") == plans


def test_an_unsolved_plan_has_a_reason_and_no_moves(unsolved):
    assert {"reason", "at_fault", "moves"} & set(unsolved.to_dict()) == {"reason", "at_fault"}


def test_an_infinite_statistic_is_written_as_null(plan):
    assert replace(plan, stats={"greedy": math.inf}).to_dict()["stats"] == {"greedy": None}


def test_faults_of_a_plan_and_of_its_scene_are_reported_together(plan, refusal):
    data = plan.to_dict()
    data["moves"]["r2"][1]["length"] = math.nan
    data["scene"]["clearance"] = -1
    message = refusal(data, load_plans)
    assert "moves.r2[1].length: must be a number" in message
    assert "scene.clearance: must be a number" in message


def test_a_newer_plan_is_refused(plan, refusal):
    assert "newer" in refusal({**plan.to_dict(), "format": "multipush-plan/2"}, load_plans)


@pytest.mark.parametrize("name", schemas())
def test_the_published_schema_is_current(name):
    published = json.loads((ROOT / "docs/schemas" / name).read_text())
    assert published == schemas()[name], "run: python -m planner_np.files.schemas docs/schemas"


def test_the_scene_schema_tells_good_from_bad():
    validator = jsonschema.Draft202012Validator(schemas()["scene.schema.json"])
    data = yaml.safe_load(SCENE.read_text(encoding="utf-8"))
    assert validator.is_valid(data)
    assert not validator.is_valid({**data, "clearence": 0.1})


@pytest.mark.parametrize(
    ("data", "valid"),
    [
        (job({"goal": "start"}, {"goal": [3, 3]}, {"pushers": ["car"]}, {"after": ["b1"]}), True),
        (job({"goal": [3, 3, 0]}, robot_model={"max_reverse": 1}, objects=None), True),
        (job(objects=None), False),
        (job({"goal": "home"}), False),
        (job({"model": {"drive": "tank"}}), False),
        (job({"model": {"turn_rate": 0}}), False),
        (job(first={"pushers": []}), False),
        (job(first={"after": "b2"}), False),
    ],
)
def test_the_scene_schema_knows_robots_and_further_demands(data, valid):
    validator = jsonschema.Draft202012Validator(schemas()["scene.schema.json"])
    assert validator.is_valid({k: v for k, v in data.items() if v is not None}) == valid


def test_only_a_turn_in_place_is_written_with_a_turn(plan, tmp_path):
    plan = replace(plan, moves={"r2": (Move(0, 1, 0, 0, turn=-0.5), Move(1, 5, 1, 0))})
    assert [move.get("turn") for move in plan.to_dict()["moves"]["r2"]] == [-0.5, None]
    jsonschema.validate(plan.to_dict(), schemas()["plan.schema.json"])
    plan.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == plan


def test_the_plan_schema_tells_good_from_bad(plan, unsolved):
    validator = jsonschema.Draft202012Validator(schemas()["plan.schema.json"])
    assert validator.is_valid(plan.to_dict())
    assert validator.is_valid(unsolved.to_dict())
    assert not validator.is_valid({**unsolved.to_dict(), "solved": True})
    assert not validator.is_valid({**plan.to_dict(), "scene": {}})
