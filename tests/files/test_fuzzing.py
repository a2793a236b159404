"""Whatever a file holds, a reader returns something usable or raises `InputError`."""

import copy
import json
import math
import random
from pathlib import Path

import pytest
import yaml

from planner_np.base.errors import InputError
from planner_np.files import load_scenes_or_plans
from planner_np.files.config import load_config
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.validation import as_plain
from planner_np.rules.check import check_plan
from planner_np.search.options import Options

pytestmark = pytest.mark.filterwarnings("error", "ignore::planner_np.base.errors.InputWarning")

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAMPLES = {
    name: (FIXTURES / name).read_bytes()
    for name in ("scene-1.yaml", "plan-1.json", "pushr.yaml", "relopush.txt")
} | {"config": yaml.safe_dump(as_plain(Options())).encode()}
ROUNDS = 200
SCRAPS = [
    *b"[]{},:;!&*#\"'\\-.e09 \t\n\0\xff\x85".decode("latin-1"),
    "<<: ",
    "---\n",
    "? ",
    "1e999",
]
ODD_VALUES = [
    *(None, True, 0, -1, 1e-300, 1e300, 10**30, math.nan, -math.inf, 9999, 0.001),
    *("", "1", "crate", "\ud800", [], {}, [[]], [0, 0], [0, 0, 0], [[0, 0]] * 3, {"": None}),
]


def damage_bytes(raw, rng):
    for _ in range(rng.randint(1, 3)):
        at, scrap = rng.randrange(len(raw) + 1), rng.choice(SCRAPS).encode("latin-1")
        raw = raw[:at] + rng.choice([b"", scrap, raw[at - 20 : at]]) + raw[at + rng.randint(0, 4) :]
    return raw[: rng.randrange(len(raw))] if rng.random() < 0.1 else raw


def slots(data):
    if isinstance(data, dict | list):
        for key in list(data) if isinstance(data, dict) else range(len(data)):
            yield data, key
            yield from slots(data[key])


def damage_values(data, rng):
    data = copy.deepcopy(data)
    for _ in range(rng.randint(1, 2)):
        holder, key = rng.choice(list(slots(data)))
        holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))
        if rng.random() < 0.2:
            del holder[key]
    return json.dumps(data, indent=rng.choice([None, 1]))


def is_accepted(name, path):
    try:
        found = [load_config(path, Options)] if name == "config" else load_scenes_or_plans(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        return False
    for item in found:
        if isinstance(item, Plan):
            assert check_plan(item) != ""
        elif isinstance(item, Scene):
            assert Scene.from_dict(json.loads(json.dumps(item.to_dict(), allow_nan=False))) == item
    return True


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_bytes_never_crash_a_reader(name, write):
    rng = random.Random(name)
    accepted = sum(
        is_accepted(name, write(damage_bytes(SAMPLES[name], rng))) for _ in range(ROUNDS)
    )
    assert 0 < accepted < ROUNDS


@pytest.mark.parametrize("name", sorted(set(SAMPLES) - {"relopush.txt"}))
def test_odd_values_never_crash_a_reader(name, write):
    rng, data = random.Random(name), yaml.safe_load(SAMPLES[name])
    accepted = sum(is_accepted(name, write(damage_values(data, rng))) for _ in range(ROUNDS))
    assert 0 < accepted < ROUNDS
