"""Examples for the transit network: transits such as the search weighs, and their true times."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry
from planner_np.motion.schedule import Schedule
from planner_np.search.anytime.forecast import Knowledge, guess_seconds, new_knowledge
from planner_np.search.anytime.library import Library, build_library, numbers_of
from planner_np.search.anytime.offers import gather_offers
from planner_np.search.anytime.vicinity import END_FEATURES, PAIR_FEATURES, Features, describe_ends
from planner_np.seed.graph import Graph

ACTORS = 2  # the robots that are free soonest
TRIED = 10  # pushes for each of those, after each step
TASTE = 4.0  # seconds for a MuSHR by which a transit is e times less likely to be tried


class Transits(NamedTuple):
    """A row for each."""

    features: NDArray[np.float16]  # of its two ends, and of the pair
    excess: NDArray[np.float32]  # over the guess, in seconds for a MuSHR; inf for a failure


def probe_transits(plan: Schedule, graph: Graph, steps: int, rng: np.random.Generator) -> Transits:
    """After each of up to `steps` steps of a plan, try other pushes. The plan is used up."""
    library = build_library(graph.schedule, gather_offers(graph, plan.pushes, True, 0.0, rng))
    rules, (leaving, arriving) = plan.world.rules, describe_ends(graph, library)
    numbers = numbers_of(library, plan.pushes)
    known = new_knowledge(rules, library, plan.tools.lengths)
    features, excess = [], []
    for step in np.sort(rng.permutation(plan.length)[:steps])[::-1].tolist():
        plan.truncate(step)
        for robot, stop, free, pushes in _openings(library, plan, numbers[:step]):
            guesses, pairs = guess_transits(known, np.full(len(pushes), stop), pushes)
            order = np.argsort(guesses / (TASTE * rules["pace"]) - rng.gumbel(size=len(pushes)))
            contacts = library.pushes["position"][pushes[order]].round(4)
            for index in order[np.sort(np.unique(contacts, return_index=True)[1])][:TRIED]:
                is_done = plan.extend(library.pushes[pushes[[index]]], robot, effort=0)
                seconds = plan.facts["contact"][-1] - free if is_done else np.inf
                features.append(np.hstack([leaving[stop], arriving[pushes[index]], pairs[index]]))
                excess.append((seconds - guesses[index]) / rules["pace"])
                plan.truncate(step)
    rows = np.array(features, np.float16).reshape(-1, 2 * END_FEATURES + PAIR_FEATURES)
    return Transits(rows, np.array(excess, np.float32))


def guess_transits(
    known: Knowledge, stops: NDArray[np.int64], pushes: NDArray[np.int64]
) -> tuple[NDArray[np.float64], Features]:
    """The seconds that the search would guess for each pair, and the pair's features."""
    seconds, pairs = np.zeros(len(stops)), np.zeros((len(stops), PAIR_FEATURES), np.float32)
    _guess_all(known, stops, pushes, seconds, pairs)
    return seconds, pairs


@entry
def _guess_all(
    known: Knowledge,
    stops: NDArray[np.int64],
    pushes: NDArray[np.int64],
    seconds: NDArray[np.float64],
    pairs: Features,
) -> None:
    for row in range(len(stops)):
        seconds[row] = guess_seconds(known, stops[row], pushes[row])
        for column in range(PAIR_FEATURES):
            pairs[row, column] = known.corrector.head.features[column]


def _openings(
    library: Library, plan: Schedule, done: NDArray[np.int64]
) -> Iterator[tuple[int, int, float, NDArray[np.int64]]]:
    """Each actor with its stop, the time from which it is free, and the pushes that are open."""
    rules, made = plan.world.rules, library.stops[: len(library.pushes)]
    lying, free = np.arange(rules["objects"]), np.zeros(rules["robots"])
    stops = len(made) + np.arange(rules["robots"])
    lying[made["object"][done]] = made["place"][done]
    stops[plan.facts["robot"]], free[plan.facts["robot"]] = done, plan.facts["release"]
    pushes = np.flatnonzero(made["source"] == lying[made["object"]])
    pushes = pushes[~plan.blockers(library.pushes[pushes], library.places[lying]).any(axis=1)]
    for robot in np.argsort(free)[:ACTORS].tolist():
        yield robot, stops[robot], free[robot], pushes
