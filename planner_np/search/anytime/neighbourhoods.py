"""Which part of a solution to take out next: a few robots that work near each other, for a while."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from planner_np.motion.world import World
from planner_np.search.anytime.library import Library
from planner_np.search.anytime.solution import Assignment, Solution
from planner_np.search.anytime.subproblem import Neighbourhood


def around(
    world: World,
    library: Library,
    solution: Solution,
    robot: int,
    time: float,
    robots: int,
    pushes: int,
    able: NDArray[np.bool_],
    rng: np.random.Generator,
) -> Neighbourhood:
    """The `robots` nearest to one robot at a time, and their `pushes` nearest to that time."""
    made, objects = solution.assignments, world.rules["objects"]
    apart = abs((made["contact"] + made["release"]) / 2 - time)
    own = np.flatnonzero(made["robot"] == robot)
    own = own[np.argsort(apart[own], kind="stable")[: -(-pushes // robots)]]
    stops, places = library.stops[made["push"]], library.places["centre"]
    ends = np.stack([places[stops["source"]], places[stops["place"]]], axis=1)
    # A robot that has finished stands where its last push left it.
    is_near = apart <= apart[own].max()
    lasts = np.full(len(able), -1)
    is_begun = made["contact"] <= time
    lasts[made["robot"][is_begun]] = np.flatnonzero(is_begun)
    stands = np.where(lasts >= 0, ends[lasts, 1], world.starts["position"][objects:])
    spots = ends[own].ravel()
    gaps = abs(stands[:, None] - spots)
    np.minimum.at(gaps, made["robot"][is_near], abs(ends[is_near, :, None] - spots).min(axis=1))
    distances = gaps.mean(axis=1) * rng.uniform(0.7, 1.3, len(able))
    distances[robot] = -1.0
    team = np.argsort(np.where(able, distances, np.inf), kind="stable")[: min(robots, able.sum())]
    theirs = np.flatnonzero(np.isin(made["robot"], team))
    chosen = theirs[np.argsort(abs(made["contact"][theirs] - time), kind="stable")[:pushes]]
    inside = np.zeros(len(made), bool)
    inside[chosen] = True
    return _made_whole(made, team, inside)


def _made_whole(
    made: NDArray[Assignment], team: NDArray[np.int64], inside: NDArray[np.bool_]
) -> Neighbourhood:
    """Cut it short where an object passes to an outsider and back; drop robots without a part."""
    first, handed_on, stopped = int(inside.argmax()), {}, set()
    for index in range(first, len(made) - int(inside[::-1].argmax())):
        item, robot = int(made["object"][index]), int(made["robot"][index])
        if inside[index] and (handed_on.get(item) or robot in stopped):
            inside[index] = False
            stopped.add(robot)
        if inside[index] or item in handed_on:
            handed_on[item] = not inside[index]
    is_busy = np.isin(team, made["robot"][first:]) & ~np.isin(team, made["robot"][inside])
    return Neighbourhood(np.sort(team[~is_busy]), inside)
