"""The interface of every method, built in or a user's own."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError
from planner_np.model.demands import DEMANDS, demands_of
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.problem.formulation import Formulation, Problem
from planner_np.search.options import Options
from planner_np.search.solver import Solver
from planner_np.search.warming import ANNEALING, warm_up

# The paper's tasks, and the tables made from them, are for like robots that may all do anything.
BEYOND_TASKS = ("model", "goal", "on_duty", "pushers", "after")


def refuse_keys(scene: Scene, keys: Collection[str], who: str) -> None:
    """Raise `InputError` if the scene makes use of any of these keys."""
    if found := [DEMANDS[key] for key in demands_of(scene) if key in keys]:
        name, advice = scene.name or "the scene", "use the method anytime or greedy"
        raise InputError(f"{name}: {who} cannot honour {' or '.join(found)}; {advice}")


class Checkpoint(NamedTuple):
    """Where a method's weights come from. By default they are the shipped ones."""

    path: PathLike | None = None
    network: object = None  # the `Network` or Flax module that they are for, if not the paper's
    is_untrained: bool = False  # draw them afresh, as a control


@dataclass(frozen=True)
class Method:
    """A way to plan, with its settings and weights. Its functions are called in this order."""

    options: Options

    has_policy: ClassVar[bool] = False  # whether a checkpoint means anything to it
    has_candidates: ClassVar[bool] = True  # whether it chooses among several
    refuses: ClassVar[tuple[str, ...]] = BEYOND_TASKS  # the keys that it cannot honour

    @property
    def name(self) -> str:
        """As a plan's `method`."""
        return self.options.method

    @classmethod
    def load(cls, options: Options, checkpoint: Checkpoint) -> Method:
        return cls(options)

    def identity(self) -> list[object]:
        """What sets it apart from others with the same options, such as its weights."""
        return []

    def threads(self, workers: int) -> int:
        """How many of a batch's workers should share one scene."""
        return 1

    @staticmethod
    def load_kernels() -> None:
        """Every process calls this before its first scene."""
        warm_up(without=ANNEALING)

    def accept(self, scene: Scene) -> Scene:
        """The scene as it will be planned. Raise `InputError` for a key that cannot be honoured."""
        refuse_keys(scene, self.refuses, f"the method {self.name}")
        return scene

    def formulation(self, scene: Scene) -> Formulation:
        return Formulation(time_limit=self.options.time_limit, search=self.options.search)

    def strategy(self, problem: Problem) -> tuple[Problem, Method]:
        """Do what needs the caller's process, where JAX and a user's own code are.

        Returns the problem, charged for that time, and the method that a worker goes on with.
        """
        return problem, self

    def compile_for(self, scene: Scene) -> None:
        """The worker calls this before the scene's clock runs again."""

    def construct(self, solver: Solver) -> None:
        """Make first timetables, with the solver's verifier or a searcher that is added to it."""
        solver.verifier.first_plan()

    def improve(self, solver: Solver) -> Iterator[None]:
        """Go on from a feasible timetable, and yield whenever there may be a better one."""
        yield from ()

    def explain(self, solver: Solver) -> Plan:
        """The unsolved plan, if none was found."""
        return solver.blame_the_furthest()
