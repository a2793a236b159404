"""Plan valid scenes at the limits of the format. A test runs this under Numba's bounds checks."""

import sys
import warnings

import numpy as np

import multipush_jax as mp
from planner_np.datasets import draw_kind
from tests.search.mixtures import CRAMPED, draw_mixture

LENGTHS = ["front", "rear", "width", "wheelbase", "transit_radius", "push_radius", "max_reverse"]
RATES = ["transit_speed", "push_speed", "reversal_pause", "turn_rate"]
THIN_ROBOT = mp.Scene(
    mp.Workspace(2, 2, "overhang", [[(1, 1), (1.2, 1), (1.2, 1.3)]]),
    [mp.Robot((0.1, 0.1, 0), goal=(0.1, 1.8, 0))],
    robot_model=mp.RobotModel(front=3, width=0.001),
)


def draw_extreme(seed):
    """A valid scene in which a few numbers are anywhere in the range that the format allows."""
    rng = np.random.default_rng(seed)

    def wild():
        return float(rng.choice([0.001, 10_000, *10 ** rng.uniform(-3, 4, 3)]))

    while True:
        data = draw_mixture(rng, CRAMPED).to_dict()
        model, room = data.setdefault("robot_model", {}), data["workspace"]
        room["boundary"] = str(rng.choice(["walls", "overhang"]))
        sized = [item for item in data["objects"] if "polygon" not in item]
        slots = [(model, key) for key in LENGTHS + RATES] + [(item, "size") for item in sized]
        slots += [(room, "width"), (room, "height"), (data, "clearance"), (data, "goal_tolerance")]
        for slot in rng.choice(len(slots), rng.integers(1, 5), replace=False):
            owner, key = slots[slot]
            owner[key] = [wild(), wild()] if key == "size" else wild()
        try:
            return mp.Scene.from_dict(data)
        except mp.InputError:
            continue


def plan(scene, **budget):
    found = mp.plan(scene, **budget)
    assert found.solved or found.reason
    assert not found.stats.get("rejected"), found.stats
    return found


if __name__ == "__main__":
    warnings.simplefilter("error")
    plan(THIN_ROBOT, time_limit=1)
    for seed in range(int(sys.argv[1])):
        print("extreme scene", seed, flush=True)
        plan(draw_extreme(seed), time_limit=0.25)
    assert plan(draw_kind("scatter", np.random.default_rng(0), 200, 30), candidates=200).solved
