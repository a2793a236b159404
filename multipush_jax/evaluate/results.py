"""What is kept of each plan, and the journal that lets a run resume."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from multipush_jax.planning import has_crashed
from planner_np.files.text import csv_cell
from planner_np.model.plan import Plan


class Measures(NamedTuple):
    """The figures of one plan. Without a plan, `makespan` is `None` and `reason` says why."""

    makespan: float | None
    lower_bound: float | None = None
    planning_seconds: float = 0.0
    verify_seconds: float = 0.0
    evaluations: int = 0
    infeasible: int = 0
    reason: str | None = None
    self_reported: bool = False  # whether the time is what a file of plans says, and not measured
    crashed: bool = False  # its workers died, so nothing was measured

    @classmethod
    def of(cls, plan: Plan) -> Measures:
        return cls(
            plan.makespan,
            plan.lower_bound,
            plan.planning_seconds,
            plan.stats.get("verify_seconds", 0.0),
            plan.stats.get("evaluations", 0),
            plan.stats.get("infeasible", 0),
            plan.reason,
            crashed=has_crashed(plan),
        )


class Case(NamedTuple):
    """A scene of a set."""

    set: str
    number: int  # place in the set, since names may repeat
    scene: str
    nominal: str  # variants of one nominal scene are not independent samples
    objects: int
    seed_makespan: float | None


class Result(NamedTuple):
    """How a contender did on a scene with a team."""

    case: Case
    robots: int
    contender: str
    measures: Measures


class Journal:
    """Measures on disk, a line each, under a key that covers all that decides the plan."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.entries: dict[str, Measures] = {}
        for line in path.read_bytes().splitlines() if path.exists() else ():
            with suppress(ValueError, TypeError, KeyError):  # cut off by a kill: planned again
                entry = json.loads(line)
                self.entries[entry["key"]] = Measures(**entry["measures"])

    def add(self, key: str, measures: Measures) -> None:
        self.entries[key] = measures
        if measures.crashed:  # the next run tries again
            return
        with self._path.open("a", encoding="utf-8") as file:
            # The break comes first, so that a line that was cut off does not spoil the next.
            file.write("\n" + json.dumps({"key": key, "measures": measures._asdict()}))


def to_csv(results: Iterable[Result]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*Case._fields, "robots", "contender", "solved", *Measures._fields])
    for case, robots, contender, measures in results:
        solved = None if measures.crashed else int(measures.makespan is not None)
        cells = [*case, robots, contender, solved, *measures]
        writer.writerow([csv_cell(cell) if isinstance(cell, str) else cell for cell in cells])
    return text.getvalue()
