"""Whatever is done to the poses: no car moves on a stale one, and no job is done unseen."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

MAX_AGE, GRACE, ACCEPTED = 0.3, 0.25, 0.05
SECONDS = 14
BODIES = "r1", "r2", "b1", "b2"
KINDS = "hidden", "missing", "late", "old stamp", "future stamps", "not a number", "jump"

faults = st.fixed_dictionaries(
    {
        "body": st.sampled_from(BODIES),
        "kind": st.sampled_from(KINDS),
        # The plan takes 3.7 s, and the last look 0.7 s more. Half of all faults strike near that.
        "begins": st.floats(0, 5) | st.floats(3.8, 5),
        "lasts": st.floats(0.05, 3),
        "is_moved": st.booleans(),
    }
)


class Spoiler:
    """Passes poses on with faults, and knows when each body was last truly seen."""

    def __init__(self, floor, faults):
        self.floor, self.faults = floor, [dict(fault) for fault in faults]
        self.history = {name: [] for name in BODIES}  # (stamp, pose, when that was true)
        self.passed = {}
        self.seen = dict.fromkeys(BODIES, -math.inf)
        self.moved = dict.fromkeys(BODIES, -math.inf)

    def __call__(self, poses):
        now, shown = self.floor.time, {}
        for name, (time, pose) in poses.items():
            self.history[name].append(message := (time, tuple(pose), time))
            for fault in self.faults:
                if (
                    message
                    and fault["body"] == name
                    and 0 <= now - fault["begins"] < fault["lasts"]
                ):
                    message = self.spoiled(name, message, fault)
            if message:
                self.passed[name], shown[name] = message, message[:2]
                self.seen[name] = max(self.seen[name], message[2])
        return shown

    def is_jumping(self, name):
        """For half a second or more."""
        times = (f["begins"] + 0.5 for f in self.faults if (f["body"], f["kind"]) == (name, "jump"))
        return self.passed[name][2] == -math.inf and any(self.floor.time > each for each in times)

    def spoiled(self, name, message, fault):
        if fault.pop("is_moved", False) and name in self.floor.goals:
            self.floor.shift(name, 0.1, 0.3)
            self.moved[name] = self.floor.time
        (stamp, pose, true), last = message, self.passed.get(name, message)
        return {
            "hidden": (stamp, *last[1:]),
            "missing": None,
            "late": self.history[name][-20:][0],
            "old stamp": last,
            "future stamps": (stamp + 3, pose, true),
            "not a number": (stamp, (math.nan,) * 3, -math.inf),
            "jump": (stamp, tuple(np.add(pose, (3, 0, 0))), -math.inf),
        }[fault["kind"]]


@pytest.fixture(scope="module")
def short(written):
    scripts = {"r1": (2, "b1"), "r2": (4, "b2")}
    return written({r: ((1, y, 0), [(0.2, 0), (0.4, 0, b)]) for r, (y, b) in scripts.items()})


# Each is repaired and spliced in while the faults strike.
updates = st.fixed_dictionaries(
    {
        "time": st.floats(0, 5),
        "change": st.sampled_from(
            [
                {"b1": {"goal": (2.3, 2)}},
                {"b2": {"goal": (2.2, 4, 0)}},
                {"b2": {"goal": "anywhere"}},
                {"r1": {"goal": (0.7, 2, 0)}},
            ]
        ),
    }
)


@settings(max_examples=100, derandomize=True, database=None, deadline=None, phases=[Phase.generate])
@given(faults=st.lists(faults, min_size=1, max_size=4), updates=st.lists(updates, max_size=2))
def test_no_motion_on_a_stale_pose_and_no_done_that_was_not_seen(short, on_floor, faults, updates):
    floor = on_floor(short, max_age=MAX_AGE)
    supervisor, spoiler = floor.supervisor, Spoiler(floor, faults)
    updates = sorted(updates, key=lambda each: -each["time"])
    while not supervisor.over and (now := floor.time) < SECONDS:
        while updates and updates[-1]["time"] <= now:
            floor.update(**updates.pop()["change"])
        floor.run(floor.period, spoiler)
        ages = {name: now - seen - 1e-9 for name, seen in spoiler.seen.items()}
        for (robot, command), load in product(floor.commands.items(), floor.goals):
            if command.moves:
                assert max(ages["r1"], ages["r2"]) <= MAX_AGE, robot
                is_near = math.dist(floor.poses[robot][:2], floor.poses[load][:2]) < 0.7
                # A false place that the poses keep to cannot be told from a true one.
                is_fooled = spoiler.is_jumping(load) and load not in supervisor.doubted
                assert ages[load] <= MAX_AGE + GRACE or not is_near or is_fooled

    # Only a repair makes the job last so long, and a fault that has passed holds nobody.
    assert supervisor.done or (supervisor.replans and supervisor.state == "driving"), (
        supervisor.reason
    )
    if supervisor.done:
        for name in (name for name, goal in floor.goals.items() if goal != "anywhere"):
            assert ages[name] <= MAX_AGE + GRACE
            # Nobody can know of a move after the last pose that has come.
            assert floor.misses(name) < ACCEPTED or spoiler.moved[name] >= spoiler.seen[name]
