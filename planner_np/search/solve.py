"""Run a method on a problem: a first plan, then better ones for as long as there is time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from planner_np.model.plan import Plan
from planner_np.problem.formulation import Problem
from planner_np.search.method import Method
from planner_np.search.solver import Solver

Listener = Callable[[Plan], object]


def solve(
    problem: Problem,
    method: Method,
    threads: int = 1,
    on_improvement: Listener | None = None,
    on_interrupt: Listener | None = None,
) -> Plan:
    """The method's shortest timetable that passes the check, or the reason that there is none.

    `on_improvement` hears of each better plan, and `on_interrupt` of the best one at Ctrl-C.
    """
    method.compile_for(problem.scene)
    solver, reported = Solver(problem, method.name, method.options, threads), math.inf
    try:
        for _ in _stages(solver, method):
            if on_improvement and solver.best().solved and solver.checked < reported:
                reported = solver.checked
                on_improvement(solver.result(method.explain))
        return solver.result(method.explain)
    except KeyboardInterrupt:
        if on_interrupt and solver.best().solved:
            on_interrupt(solver.result(method.explain))
        raise


def _stages(solver: Solver, method: Method) -> Iterator[None]:
    """Plan until done or out of time, and yield whenever there may be a better plan."""
    with suppress(TimeoutError):
        if solver.begin():
            method.construct(solver)
            while not solver.is_feasible() and solver.fall_back():
                pass
            if solver.is_feasible():
                yield
                yield from method.improve(solver)
                if not solver.best().solved:  # the check has refused every timetable
                    solver.fall_back()
        yield
