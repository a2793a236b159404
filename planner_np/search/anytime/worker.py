"""Repair one subproblem after another, and remember what was learned of transits on the way."""

from __future__ import annotations

import time
from dataclasses import asdict, astuple
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.model.demands import demands_of
from planner_np.motion.cost_to_go import new_cost_to_go
from planner_np.motion.paths import Route
from planner_np.motion.segments import NOBODY, Segment
from planner_np.prioritized.legs import new_tools
from planner_np.prioritized.schedule import Schedule
from planner_np.prioritized.steps import SPARE_SEGMENTS, STEP_SEGMENTS, new_steps
from planner_np.problem.library import Library
from planner_np.search.anytime.annealing import (
    LEAST_STRIDE,
    SHORTENING,
    Annealer,
    Annealing,
    anneal,
)
from planner_np.search.anytime.forecast import (
    ESTIMATES,
    ROUTES,
    TRANSITS,
    VERDICTS,
    CachedTransit,
    Completion,
    Control,
    Model,
    RobotState,
    Situation,
    TimeWindow,
    Timing,
    Transit,
    Visit,
)
from planner_np.search.anytime.randomness import Random
from planner_np.search.anytime.snapshots import Snapshot, blank_like
from planner_np.search.anytime.solution import Assignment, assignments_of
from planner_np.search.anytime.subproblem import Repair, Subproblem
from planner_np.search.options import Options
from planner_np.seed.districts import FETCHING
from planner_np.timetable.pushes import PUSH_SEGMENTS
from planner_np.timetable.table import motion_of, new_timetable

FAMILIES = 4096
# The weight of the robots' mean finish when a repair is judged. A part of the team that is free
# sooner can help the rest; for the whole team it only breaks ties.
PART_BALANCE, WHOLE_BALANCE = 0.1, 0.001


class RepairBudget(NamedTuple):
    """What one repair may spend."""

    turns: float  # inf without a count
    seconds: float  # inf without a time limit


class Worker:
    def __init__(self, empty: Schedule, library: Library, options: Options, seed: int) -> None:
        world = self.world = empty.world
        self.empty, self.library, self.options = empty, library, options
        self.tools = new_tools(
            world, new_cost_to_go(world.rules, world.tree), options.search, FAMILIES
        )
        self.tools.search.cost_to_go.grid["deadline"] = empty.deadline
        self.random, self.run = Random.blank(), Annealing.blank()
        self.random["state"], self.seconds = seed, 0.0
        pairs = len(library.pushes) * (len(library.places) + world.rules["robots"])
        self._memory = {
            "transits": np.zeros(TRANSITS, Transit),
            "estimates": np.zeros(min(pairs, ESTIMATES), CachedTransit),
            "verdicts": np.zeros(min(pairs, VERDICTS), np.uint16),
            "routes": np.zeros(ROUTES, Route),
        }
        self._most_pushes, made = (
            np.zeros(len(world.starts), int),
            library.stops[: len(library.pushes)],
        )
        np.maximum.at(self._most_pushes, made["object"], 1 + made["stage"])

    def repair(self, part: Subproblem, allowed: RepairBudget) -> Repair | None:
        """A better way to do the subproblem, if one is found."""
        began, run, made = time.perf_counter(), self.run, self._in_order(part.assignments)
        capacity = int(self._most_pushes[part.members].sum())
        model, offered = self._model(part, capacity)
        steps, size = new_steps(model.table, capacity), len(made)
        visits = np.zeros(capacity + 1, Visit)
        visits["push"][:size], visits["step"][:size] = made["push"], range(size)
        visits["robot"][:size] = np.searchsorted(part.robots, made["robot"])
        steps.pushes[:size] = self.library.pushes[made["push"]]
        for name in ("robot", "contact", "release"):
            steps.facts[name][:size] = made[name]
        steps.facts["is_last"][size - 1] = True
        trial = Snapshot(visits, steps, model.table.segments)
        current, best = blank_like(trial), blank_like(trial)
        origins = model.table.last.copy()
        ends = model.table.segments["end"][origins]
        self._schedule(part, allowed, began, ends[self.world.rules["objects"] + part.robots].min())
        cursors = np.searchsorted(part.taken["body"], np.arange(len(self.world.starts)))
        annealer = Annealer(run, model, self.tools, trial, current, best, visits.copy())
        anneal(annealer, part.taken, cursors, offered)
        self.seconds += time.perf_counter() - began
        if run["best_cost"] >= run["first_cost"]:
            return None
        size = int(run["best_size"])
        objects, facts = best.steps.pushes["object"][:size], best.steps.facts[:size]
        motion, is_changed = motion_of(model.table), part.is_member | (model.table.last != origins)
        motion = motion[is_changed[motion["body"]] & (motion["end"] >= ends[motion["body"]])]
        made = assignments_of(best.visits["push"][:size], objects, facts)
        return Repair(made, motion, float(run["first_cost"] - run["best_cost"]))

    def _schedule(
        self, part: Subproblem, allowed: RepairBudget, began: float, since: float
    ) -> None:
        run, settings, made = self.run, self.options.anytime, part.assignments
        is_whole = len(made) <= settings.most_whole
        run["window"] = len(self.library.pushes) if is_whole else settings.window
        cooling = settings.cooling if is_whole else settings.rolling_cooling
        for name, value in asdict(cooling).items():
            run[name] = value
        run["turns"], run["began"] = allowed.turns, began
        # The deadline may have passed since the round began, and progress must still grow.
        run["until"] = began + max(1e-6, min(allowed.seconds, self.empty.deadline - began))
        run["shortening"] = SHORTENING * ("shortening" not in self.options.without)
        run["since"], run["ending"] = since, made["release"].max(initial=0.0)
        pushing = (made["release"] - made["contact"]).sum() / max(
            1, len(np.intersect1d(made["object"], part.objects))
        )
        run["unit"] = (pushing + FETCHING * self.world.rules["time_scale"]) / len(part.robots)
        is_part = len(part.robots) < self.world.rules["robots"]
        run["evenness"] = PART_BALANCE if is_part else WHOLE_BALANCE
        run["size"], run["stride"] = len(made), LEAST_STRIDE

    def _model(self, part: Subproblem, capacity: int) -> tuple[Model, NDArray[np.int64]]:
        """With the pushes that its members may be given."""
        world, library, rules = self.world, self.library, self.world.rules
        table = new_timetable(
            world, capacity * STEP_SEGMENTS + SPARE_SEGMENTS + len(part.taken), part.kept
        )
        table.status["deadline"] = self.empty.deadline
        objects, stops = int(rules["objects"]), library.stops

        start = Situation(np.zeros(len(part.robots), RobotState), np.arange(len(world.starts)))
        before, is_moved = part.before[objects + part.robots], part.before["push"] != NOBODY
        start.robots["free"] = before["release"]
        start.robots["last"] = np.where(
            is_moved[objects + part.robots], before["push"], len(library.pushes) + part.robots
        )
        moved = part.objects[is_moved[part.objects]]
        start.lying[moved] = stops["place"][part.before["push"][moved]]

        is_open = np.zeros(len(world.starts), bool)
        is_open[part.objects], is_open[objects + part.robots] = ~is_moved[part.objects], True
        offered = np.flatnonzero(is_open[library.pushes["object"]])
        offered = np.union1d(offered, part.assignments["push"])
        windows = np.zeros(len(library.pushes), TimeWindow)
        windows["closes"][offered] = 1e8

        earlier, completions = self._order(part, windows)
        control, without = Control.blank(), self.options.without
        control["is_ordered"] = any(world.after)
        control["has_demands"] = bool({*demands_of(world.scene)} - {"drive", "max_reverse"})
        shares = np.array(astuple(self.options.anytime.operators))
        shares[1:] *= "neighbourhoods" not in without
        shares[3] *= "handovers" not in without
        control["shares"], control["absent"] = shares.cumsum() / shares.cumsum()[-1], NOBODY
        control["handovers"], control["urgent"] = "handovers" not in without, NOBODY
        origin, state = (Situation(start.robots.copy(), start.lying.copy()) for _ in range(2))
        model = Model(
            rules=rules,
            control=control,
            random=self.random,
            library=library,
            lengths=self.tools.search.lengths,
            table=table,
            robots=part.robots,
            objects=part.objects,
            is_member=part.is_member,
            may_move=world.may_move[part.robots],
            earlier=earlier,
            completions=completions,
            windows=windows,
            timings=np.zeros(len(library.pushes), Timing),
            start=start,
            origin=origin,
            **self._memory,
            state=state,
            places=np.zeros(len(library.pushes), np.int32),
            segments=np.zeros(PUSH_SEGMENTS, Segment),
            built=np.full(2, NOBODY),
        )
        return model, offered[:0] if part.is_member.all() else offered

    def _order(
        self, part: Subproblem, windows: NDArray[TimeWindow]
    ) -> tuple[NDArray[np.int64], NDArray[Completion]]:
        """The `after` among the members. That of any other object narrows `windows`."""
        stops, members = self.library.stops[: len(windows)], set(part.objects.tolist())
        completions, among = np.zeros(len(self.world.starts), Completion), list[int]()
        for item, earlier in enumerate(self.world.after):
            if earlier and item in members:
                completions["first"][item] = len(among)
                among += [other for other in earlier if other in members]
                completions["stop"][item] = len(among)
                completions["not_before"][item] = part.before["release"][earlier].max()
            elif earlier and part.before["push"][item] != NOBODY:
                bound = np.isin(stops["object"], earlier) & stops["is_final"]
                closes = part.before["release"][item] - stops["seconds"][bound]
                windows["closes"][bound] = np.minimum(windows["closes"][bound], closes)
        return np.array(among, np.int64), completions

    def _in_order(self, made: NDArray[Assignment]) -> NDArray[Assignment]:
        """By priority, but after what must come first: for its robot, its object, or its way."""
        stops, places = self.library.stops[made["push"]], self.library.places
        rests = places[np.append(stops["source"], stops["place"])]
        by_source, by_place = np.hsplit(
            self.empty.blockers(self.library.pushes[made["push"]], rests), 2
        )
        shares = (made["robot"][:, None] == made["robot"]) | (
            made["object"][:, None] == made["object"]
        )
        must, lasts = (
            np.triu(shares, 1),
            {item: i for i, item in enumerate(made["object"].tolist())},
        )
        for item, earlier in enumerate(self.world.after):
            if item in lasts:
                must[[lasts[other] for other in earlier if other in lasts], lasts[item]] = True
        clears = by_source.T & (made["contact"][:, None] < made["release"])
        passes = by_place & (made["contact"][:, None] < made["release"])
        should, left, order = clears | passes, np.ones(len(made), bool), []
        for _ in made:
            ready = np.flatnonzero(left & ~must[left].any(axis=0))
            order.append(
                ready[np.lexsort((made["priority"][ready], should[left][:, ready].any(axis=0)))[0]]
            )
            left[order[-1]] = False
        return made[order]
