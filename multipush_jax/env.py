"""`Env`: the paper's decision process on real scenes, with the planner that verifies it."""

from __future__ import annotations

import math
import weakref
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from typing import Any, ClassVar, TypeVar

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.typing import NDArray

from multipush_jax.policy.episodes import sample_episodes
from multipush_jax.policy.network import as_network
from multipush_jax.process.assignment import ASSIGNMENT
from multipush_jax.process.conventions import TimeStep
from multipush_jax.process.environment import Environment, require_key, require_step
from multipush_jax.process.padding import no_tasks, stack
from multipush_jax.verifying import Judgement, judge_all, search_in, team_of
from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, require_range
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.problem.formulation import Problem, formulate_tasks
from planner_np.search.method import BEYOND_TASKS, Method, refuse_keys
from planner_np.search.options import Options
from planner_np.search.sequences import GivenSequences, makespans_of, objects_by_task, plans_of
from planner_np.search.warming import warm_up
from planner_np.seed import NoSeedPlan
from planner_np.workers import Pool, open_pool

T = TypeVar("T")

STEPS = 32  # `sample` is compiled for a multiple of this, and so for many horizons at once
OF_PUSHES = ("contacts", "timeline", "seconds", "ahead", "left", "pace")  # fields that `Env` lacks


class Env(Environment):
    """The paper's decision process, as a JAX environment with Jumanji's interface.

    Each step gives one task to one robot. The action is `robot * horizon + task`, an index into
    `observation.action_mask.ravel()`. Rewards come from the pseudo-schedule, an estimate that
    ignores collisions, and sum to minus its makespan. `makespans` gives the true one.

    Args:
        scenes: One scene, or several, which are padded to the largest team and the most tasks.
        robots: As for `plan`.
        workers: The processes that verify. They stay until `close`, or the end of a `with`.
        cluster: The address of a Dask scheduler, to use its workers instead.
        config: A file of settings as for `plan`, of which `search` counts.

    Attributes:
        horizon: The steps that are enough for any episode.
        scenes: The scenes, with their teams.
        tasks: For each scene, the name of the object that each task delivers.

    Example:
        >>> env = mp.Env(scene)
        >>> state, timestep = env.reset(jax.random.key(0))
        >>> state, timestep = env.step(state, timestep.observation.action_mask.argmax())
        >>> bool(timestep.reward < 0)
        True
    """

    process = ASSIGNMENT
    # Workers call this, so it is no method: unpickling one would have them import JAX.
    _formulate: ClassVar[staticmethod[..., Problem]] = staticmethod(formulate_tasks)
    _judgements: ClassVar[tuple[Judgement[Plan], Judgement[float]]] = plans_of, makespans_of

    def __init__(
        self,
        scenes: Scene | Iterable[Scene],
        *,
        robots: int | None = None,
        workers: int = 1,
        cluster: str | None = None,
        config: PathLike | None = None,
    ) -> None:
        listed = (
            scenes if isinstance(scenes, Iterable) and not isinstance(scenes, str) else [scenes]
        )
        teams, search = [team_of(scene, robots) for scene in listed], search_in(config)
        if not teams:
            raise InputError("an Env needs at least one scene")
        for team in teams:
            refuse_keys(team, BEYOND_TASKS, type(self).__name__)
        warm_up()
        self._workers = _Workers(workers, cluster)
        formulate = partial(type(self)._formulate, search=search)
        self._start(list(self._workers.pool().map(formulate, teams)), search)

    @classmethod
    def _of(cls, problem: Problem, search: SearchSettings) -> Env:
        """For a scene whose seed plan is already tabulated."""
        env = cls.__new__(cls)
        env._workers = _Workers(1, None)
        env._start([problem], search)
        return env

    def _require_seed_plans(self, problems: list[Problem]) -> None:
        for number, each in enumerate(problems):
            if isinstance(each.seed_plan, NoSeedPlan):
                self.close()
                name = each.scene.name or f"scene {number}"
                raise InputError(f"{name} has no seed plan, and so no tasks: {each.seed_plan}")

    def _start(self, problems: list[Problem], search: SearchSettings) -> None:
        self._require_seed_plans(problems)
        self.scenes = tuple(each.scene for each in problems)
        # For each scene, the object that each task delivers.
        self.tasks = tuple(tuple(names[-1] for names in objects_by_task(p)) for p in problems)
        self.stats: Counter[str] = Counter()  # `evaluations` and `infeasible` so far
        self._problems: list[Any] = problems  # what the judgements take
        self._search = search
        tables = [each.tables or no_tasks(len(each.scene.robots)) for each in problems]
        shape = max(each.robots for each in tables), max(1, *(each.tasks for each in tables))
        super().__init__(stack(tables, shape), horizon=shape[1])

    def __getattr__(self, name: str) -> Any:
        """Only for what is missing."""
        if "_workers" not in vars(self):
            raise AttributeError(
                f"no {name}: an environment that has passed through jit or jax.tree.map has only "
                "its tables; for the planner and the scenes, use the original"
            )
        return object.__getattribute__(self, name)

    @staticmethod
    @jax.jit
    def step(state: Any, action: Array) -> tuple[Any, TimeStep]:
        """Take an action, and return the next state and timestep.

        It is pure, so it may be given to `jit`, `vmap` and `scan`. An action that cannot be taken
        ends the episode with a loss. After the end, steps change nothing and earn 0.

        Args:
            state: From `reset`, or from the last step.
            action: One whole number: an index into `observation.action_mask.ravel()`.
        """
        require_step(ASSIGNMENT, state, action)
        return ASSIGNMENT.step(state.tables, state, action)

    def sample(
        self,
        network: Any,
        weights: Any,
        key: Array,
        episodes: int = 20,
        scene: ArrayLike | None = None,
    ) -> tuple[NDArray[np.int32], dict[str, NDArray[Any]]]:
        """Play whole episodes, drawing each action from the softmax of a network's scores.

        Args:
            network: A `Network`, or a Flax module that reads the observation's `features`.
            weights: Its weights.
            key: A JAX random key.
            episodes: How many to play.
            scene: As for `verify`.

        Returns:
            (episodes, horizon) actions, and the `extras` of each episode's last timestep.
        """
        require_range("episodes", episodes, 1, 1_000_000, whole=True)
        require_key(key)
        network, scenes = as_network(network, self.process), self._numbers(scene, episodes)
        network.require_weights(weights)
        needed = np.arange(-(-self.horizon // STEPS) * STEPS) < self.horizon
        given = scenes, jax.random.split(key, episodes), needed
        any_horizon = self._unflattened(0, [self._instances])
        actions, extras = jax.device_get(sample_episodes(any_horizon, network, weights, *given))
        return actions[:, : self.horizon], extras

    def verify(
        self,
        actions: ArrayLike,
        scene: ArrayLike | None = None,
        *,
        workers: int | None = None,
        cluster: str | None = None,
    ) -> list[Plan]:
        """Have the planner turn episodes into checked plans, which are unsolved if infeasible.

        Args:
            actions: (batch, horizon) whole numbers. Those after an episode's end are ignored.
            scene: With several scenes, each row's number, as `state.scene` gives it.
            workers: In place of the environment's own.
            cluster: Likewise.
        """
        judgement = self._judgements[0]
        return self._judge(judgement, lambda plan: plan.solved, actions, scene, workers, cluster)

    def makespans(
        self,
        actions: ArrayLike,
        scene: ArrayLike | None = None,
        *,
        workers: int | None = None,
        cluster: str | None = None,
    ) -> NDArray[np.float64]:
        """(batch,) seconds, `inf` if infeasible: `verify`, without making and checking plans."""
        judgement = self._judgements[1]
        return np.array(self._judge(judgement, math.isfinite, actions, scene, workers, cluster))

    def close(self) -> None:
        """Stop the workers. They start again if they are needed."""
        self._workers.close()

    def _judge(
        self,
        judgement: Judgement[T],
        is_feasible: Callable[[T], bool],
        actions: ArrayLike,
        scene: ArrayLike | None,
        workers: int | None,
        cluster: str | None,
    ) -> list[T]:
        given, pool = self._sequences(actions, scene), self._workers.pool(workers, cluster)
        found = judge_all(judgement, self._problems, self._search, given, pool)
        self.stats.update(evaluations=len(found), infeasible=sum(not is_feasible(f) for f in found))
        return found

    def _given(self, options: Options, name: str, sequences: NDArray[np.int32]) -> Method:
        return GivenSequences(options, name, sequences, self.stats)

    def _sequences(self, actions: Any, scene: Any) -> list[tuple[int, NDArray[np.int32]]]:
        """Each row's scene, and its (task, robot) pairs."""
        rows = _whole_numbers(actions, "actions")
        if rows.ndim != 2 or rows.shape[1] != self.horizon:
            raise InputError(f"actions must have shape (batch, {self.horizon}), not {rows.shape}")
        numbers = np.broadcast_to(self._numbers(scene, len(rows)), len(rows))
        return [
            (number, self._sequence(rows[row], number, f"actions[{row}"))
            for row, number in enumerate(numbers.tolist())
        ]

    def _numbers(self, scene: Any, rows: int) -> NDArray[np.integer]:
        """Of the rows' scenes: one for all, or one for each."""
        count = self._count
        if scene is None and count > 1:
            raise InputError(f"with {count} scenes, say which each row is for: scene=state.scene")
        numbers = _whole_numbers(0 if scene is None else scene, "scene")
        if numbers.shape not in ((), (rows,)) or ((numbers < 0) | (numbers >= count)).any():
            raise InputError(f"scene must be a number from 0 to {count - 1}, or one for each row")
        return numbers

    def _sequence(self, actions: NDArray[np.integer], scene: int, where: str) -> NDArray[np.int32]:
        names, team, seen = self.tasks[scene], len(self.scenes[scene].robots), set()
        robots, tasks = np.divmod(actions[: len(names)].astype(np.int64), self.horizon)
        for step, (task, robot) in enumerate(zip(tasks.tolist(), robots.tolist(), strict=True)):
            if not (0 <= robot < team and task < len(names)):
                fault = f"for robot {robot} and task {task}, of {team} and {len(names)}"
            elif task in seen:
                fault = f"which assigns task {task} ({names[task]}) a second time"
            else:
                seen.add(task)
                continue
            raise InputError(f"{where}, {step}] is {actions[step]}, {fault}; see the action mask")
        return np.column_stack([tasks, robots]).astype(np.int32)


class _Workers:
    """A pool that is kept between calls, since starting one takes seconds."""

    def __init__(self, workers: int, cluster: str | None) -> None:
        self._usual, self._stack = (workers, cluster), ExitStack()
        self._open: dict[tuple[int, str | None], Pool] = {}
        weakref.finalize(self, self._stack.close)

    def pool(self, workers: int | None = None, cluster: str | None = None) -> Pool:
        kind = (1 if workers is None else workers, cluster)
        kind = self._usual if workers is None and cluster is None else kind
        if kind not in self._open:
            self.close()
            self._open[kind] = self._stack.enter_context(open_pool(*kind, warm_up))
        return self._open[kind]

    def close(self) -> None:
        self._open.clear()
        self._stack.close()


def propose(
    kind: type[Env], method: Callable[[Any, Any], ArrayLike], problem: Problem, options: Options
) -> Method:
    """What a user's own method gives for a scene, as a method that verifies it."""
    name = getattr(method, "__name__", "own")
    if isinstance(problem.seed_plan, NoSeedPlan) or not problem.seed_plan.tasks:
        return GivenSequences(options, name, np.zeros((0, 0, 2), np.int32), {})
    with kind._of(problem, options.search) as env:
        try:
            actions = method(env, jax.random.key(np.uint32(options.seed)))
        except AttributeError as error:
            if kind is Env and error.name in OF_PUSHES:
                raise InputError(f"{name}: {error}; for a PushEnv, pass env=mp.PushEnv") from error
            raise
    try:
        rows = np.atleast_2d(_whole_numbers(actions, "actions"))
        if not rows.size:
            raise InputError("there are no actions")
        sequences = np.array([sequence for _, sequence in env._sequences(rows, None)])
    except InputError as error:
        raise InputError(f"in what the method returned, {error}") from None
    return env._given(options, name, sequences)


def _whole_numbers(value: Any, name: str) -> NDArray[np.integer]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must have rows of one length") from None
    if array.dtype.kind not in "iu":
        raise InputError(f"{name} must be whole numbers, not {array.dtype}")
    return array
