"""The transit network's inputs: what lies round each end of a transit, and how the ends lie.

Lengths are scaled, so that every robot looks like a MuSHR.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.geometry.poses import Pose, dot, locate, norm, pose_of, seen_from
from planner_np.motion.floor import Floor, room_at
from planner_np.motion.limits import Rules
from planner_np.motion.spells import Spell
from planner_np.search.anytime.library import Library
from planner_np.seed.graph import Graph

Features = NDArray[np.float32]

# Metres for a MuSHR. Two rings of probes lie round the robot's middle.
PROBES = 0.12 + np.outer([0.5, 1.1], np.exp(2j * np.pi * np.arange(8) / 8)).ravel()
PROBE_RADII = np.repeat([0.45, 0.6], 8)  # within which each feels an object
SIGHT = 1.85  # from the axle, beyond which none does
NEARBY = 1.5  # beyond which only the direction of the other end shapes a transit

END_FEATURES = 3 * len(PROBES) + 9
PAIR_FEATURES = 11


def describe_ends(graph: Graph, library: Library) -> tuple[Features, Features]:
    """(stops, END_FEATURES) for leaving each stop, and (pushes, likewise) for coming to a push."""
    rules, stops, count = graph.world.rules, library.stops, len(library.pushes)
    made, rests = stops[:count], np.concatenate([graph.starts, graph.ends], dtype=Spell)
    blockers = graph.schedule.blockers(library.pushes, rests)
    blockers = blockers.reshape(count, 2, graph.objects).sum(axis=2)
    facts = np.zeros((len(stops), END_FEATURES), np.float32)
    facts[:count, -9:-7] = np.minimum(blockers, 6) / 4
    facts[:count, -7] = np.minimum(made["seconds"] / (15 * rules["pace"]), 4)
    facts[:count, -6] = made["stage"] > 0
    facts[:count, -5] = made["stage"] == library.transfers["count"][made["transfer"]] - 1
    facts[count:, -4] = 1
    facts[:, -3:] = math.log(rules["robots"] / 3), rules["walls"], len(graph.world.tree) > 0
    leaving, arriving = facts, facts[:count].copy()
    for ends, features in ((stops, leaving), (library.pushes, arriving)):
        graph.schedule.require_time()
        positions, headings, owners = (ends[k].copy() for k in ("position", "heading", "object"))
        probe_ends(graph.world.floor, positions, headings, owners, rests, features)
    return leaving, arriving


@entry
def probe_ends(
    floor: Floor,
    positions: NDArray[np.complex128],
    headings: NDArray[np.complex128],
    owners: NDArray[np.int64],
    rests: NDArray[Spell],
    features: Features,
) -> None:
    """Write how near each probe is to a wall, to others' starts, and to their goals.

    `rests` has every object at its start, and then at its goal.
    """
    rules = floor.rules
    for row in range(len(positions)):
        pose = Pose(positions[row], headings[row])
        for probe in range(len(PROBES)):
            room = room_at(floor, locate(pose, PROBES[probe] * rules.scale))
            features[row, probe] = 1 - room / rules.roomy
        for index in range(len(rests)):
            seen = seen_from(pose, Pose(rests[index].centre, 1j)).position * (1 / rules.scale)
            if dot(seen, seen) < SIGHT**2 and rests[index].body != owners[row]:
                first = len(PROBES) * (1 if index < rules.objects else 2)
                for probe in range(len(PROBES)):
                    apart = seen - PROBES[probe]
                    nearness = 1 - dot(apart, apart) / PROBE_RADII[probe] ** 2
                    features[row, first + probe] += 0.3 * max(0.0, nearness)


@kernel
def describe_pair(
    rules: Rules, library: Library, stop: int, push: int, guess: float, features: Features
) -> None:
    """Write the `PAIR_FEATURES` of a transit, given the seconds of its shortest curve."""
    seen = seen_from(pose_of(library.stops[stop]), pose_of(library.pushes[push]))
    distance = norm(seen.position) / rules.scale
    there = seen.position * (1 / (rules.scale * max(1.0, distance / NEARBY)))
    back = there * seen.heading.conjugate()
    features[0], features[1], features[2] = there.real, there.imag, abs(there.imag)
    features[3], features[4], features[5] = back.real, back.imag, abs(back.imag)
    features[6], features[7] = seen.heading.real, seen.heading.imag
    features[8] = min(distance, 8.0) / 3
    features[9] = min(guess * rules.transit_speed / rules.scale - distance, 4.0)
    features[10] = library.stops[stop].object == library.stops[push].object
