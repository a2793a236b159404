"""`PushEnv`: the decision process of `learned` on real scenes, with the interface of `Env`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from multipush_jax.env import Env
from multipush_jax.learned.decisions import PUSHING
from multipush_jax.learned.observation import PushInstance, instance_of
from multipush_jax.process.conventions import TimeStep
from multipush_jax.process.environment import Environment, require_step
from planner_np.base.errors import InputError
from planner_np.model.plan import Plan
from planner_np.model.push_tables import OBJECTS, PUSHES, SLOTS, PairTables, PushTables
from planner_np.model.settings import SearchSettings
from planner_np.problem.formulation import Problem
from planner_np.search.learned.construction import formulate_over_pushes, warm_up_tables
from planner_np.search.learned.own_pushes import (
    GivenPushes,
    makespans_of_pushes,
    offer,
    plans_of_pushes,
)
from planner_np.search.learned.teacher import actions_of, demonstrate
from planner_np.search.method import Method
from planner_np.search.options import Options

STRIDE = 8  # the horizon is a multiple of this, so that a jitted function serves many environments


class PushEnv(Env):
    """The decision process of `learned`, in which a policy also chooses how objects are pushed.

    Each step gives one push to one robot. The action is `robot * 256 + push`, an index into
    `observation.action_mask.ravel()`, and push `p` moves the object `tasks[scene][p // 16]`.
    Episodes differ in length. It has all the members of `Env`.

    Args:
        scenes: One scene or several, each of up to 16 objects, and with any teams.
        robots: As for `Env`.
        workers: As for `Env`.
        cluster: As for `Env`.
        config: As for `Env`.

    Example:
        >>> env = mp.PushEnv(scene)
        >>> state, timestep = env.reset(jax.random.key(0))
        >>> timestep.observation.features.shape
        (4, 256, 16)
    """

    process = PUSHING
    _formulate = staticmethod(formulate_over_pushes)
    _judgements = plans_of_pushes, makespans_of_pushes

    def _start(self, problems: list[Problem], search: SearchSettings) -> None:
        self._require_seed_plans(problems)
        warm_up_tables()  # once here, or every worker would compile
        largest = max(len(each.scene.robots) for each in problems)
        self._formulated, self._problems = problems, []

        def instances() -> Iterator[PushInstance]:
            for offered, tables, pairs, geometry in self._workers.pool().map(
                partial(offer, search, largest), problems
            ):
                self._problems.append(offered)
                yield instance_of(tables, pairs, geometry)

        try:
            stacked = _stacked(instances(), len(problems))
        except InputError:
            self.close()
            raise
        self.scenes, self.stats, self._search = tuple(p.scene for p in problems), Counter(), search
        self.tasks = tuple(
            tuple(scene.objects[push["object"]].name for push in pushes[::SLOTS] if push["count"])
            for scene, _, pushes, _ in self._problems
        )
        left = np.reshape(stacked.tables.left, (-1, OBJECTS, SLOTS))
        longest = max(1, int(left.max(axis=2).sum(axis=1).max()))
        Environment.__init__(self, stacked, horizon=longest + -longest % STRIDE)

    @property
    def pairs(self) -> PairTables:
        """The tables that are too large for an observation. Their first axis is the scene."""
        pairs: PairTables = self._instances.pairs
        return pairs

    def instance(self, scene: Any) -> PushInstance:
        small = jax.tree.map(lambda table: table[scene], self._instances._replace(pairs=None))
        found: PushInstance = small._replace(pairs=jax.tree.map(partial(_Rows, scene), self.pairs))
        return found

    def step(self, state: Any, action: Array) -> tuple[Any, TimeStep]:  # type: ignore[override]
        """As for `Env`, for a state of this very environment.

        Args:
            state: From `reset`, or from the last step.
            action: One whole number: an index into `observation.action_mask.ravel()`.
        """
        stepped: tuple[Any, TimeStep] = self._step(state, action)
        return stepped

    @jax.jit
    def _step(self, state: Any, action: Array) -> tuple[Any, TimeStep]:
        require_step(PUSHING, state, action)
        return PUSHING.step(self.instance(state.scene if self._count > 1 else 0), state, action)

    def demonstrations(self, candidates: int | None = None) -> list[Plan]:
        """A plan for each scene by `anytime`, from the pushes on offer here, to be imitated.

        It takes about a second for a scene, unless `candidates` sets another budget.
        """
        job = partial(demonstrate, search=self._search, candidates=candidates)
        return list(self._workers.pool().map(job, self._formulated))

    def actions_of(self, plan: Plan) -> NDArray[np.int32]:
        """(horizon,) the actions that make a plan's pushes, and then -1.

        The plan is for one of these scenes. `InputError` says if a push of it is not on offer.
        """
        if not (isinstance(plan, Plan) and plan.solved and plan.scene in self.scenes):
            raise InputError("actions_of takes a solved Plan for one of the environment's scenes")
        number = self.scenes.index(plan.scene)
        obstructs = np.asarray(self.pairs.obstructs)[number]
        actions = actions_of(plan, self._problems[number].pushes, self._tables(number), obstructs)
        return np.pad(actions, (0, self.horizon - len(actions)), constant_values=-1)

    def _tables(self, scene: int) -> PushTables:
        return PushTables(*(np.asarray(table)[scene] for table in self._instances.tables))

    def _given(self, options: Options, name: str, sequences: NDArray[np.int32]) -> Method:
        return GivenPushes(options, name, sequences, self.stats, self._problems[0])

    def _sequence(self, actions: NDArray[np.integer], scene: int, where: str) -> NDArray[np.int32]:
        """Up to the first action that is not on offer, which is where the episode ended."""
        tables, lying = self._tables(scene), PUSHES + np.arange(OBJECTS)
        sequence = np.full(len(actions), -1, np.int32)
        for step, action in enumerate(actions.tolist()):
            push = action % PUSHES
            is_offered = 0 <= action < tables.allowed.size and tables.allowed.flat[action]
            if not (is_offered and tables.source[push] == lying[push // SLOTS]):
                break
            sequence[step], lying[push // SLOTS] = action, push
        return sequence


@dataclass(frozen=True)
class _Rows:
    """One scene's part of a large table, which is gathered only as far as it is indexed."""

    scene: Any
    table: Array

    def __getitem__(self, index: Any) -> Array:
        return self.table[self.scene, *(index if isinstance(index, tuple) else (index,))]


def _stacked(instances: Iterator[PushInstance], count: int) -> PushInstance:
    """Written in place as they come, so that the tables are never held twice."""
    first = next(instances)
    stacked: PushInstance = jax.tree.map(
        lambda each: jnp.broadcast_to(each, (count, *each.shape)), first
    )
    for number, instance in enumerate(instances, 1):
        stacked = _with_row(stacked, number, instance)
    return stacked


@partial(jax.jit, donate_argnums=0)
def _with_row(stacked: Any, number: int, instance: PushInstance) -> Any:
    return jax.tree.map(lambda table, row: table.at[number].set(row), stacked, instance)
