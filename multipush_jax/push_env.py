"""`PushEnv`: the decision process of `learned` on real scenes, with the interface of `Env`."""

from __future__ import annotations

from collections import Counter
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from multipush_jax.env import Env
from multipush_jax.learned.decisions import PUSHING, PushInstance
from multipush_jax.learned.observation import relations_of
from multipush_jax.learned.shared_tables import SharedTables, Stack
from multipush_jax.process.environment import Environment, compiled
from planner_np.base.errors import InputError
from planner_np.model.plan import Plan
from planner_np.model.push_tables import OBJECTS, PUSHES, SLOTS, PushTables
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push
from planner_np.motion.world import USUAL
from planner_np.problem.formulation import Problem
from planner_np.problem.tabulation import Tabulated, blank_tables
from planner_np.search.learned.construction import Builder, formulate_over_pushes
from planner_np.search.learned.own_pushes import (
    GivenPushes,
    Offered,
    makespans_of_pushes,
    plans_of_pushes,
)
from planner_np.search.learned.teacher import actions_of, demonstrate
from planner_np.search.method import Method
from planner_np.search.options import Options
from planner_np.seed import SeedPlan


class PushEnv(Env):
    """The decision process of `learned`, in which a policy also chooses how objects are pushed.

    Each step gives one push to one robot. The action is `robot * 256 + push`, an index into
    `observation.action_mask.ravel()`, and push `p` moves the object `tasks[scene][p // 16]`.
    Episodes differ in length. It has all the members of `Env`.

    Args:
        scenes: One scene or several, each of up to 16 objects.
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
    step = staticmethod(compiled(PUSHING))
    _formulate = staticmethod(formulate_over_pushes)
    _judgements = plans_of_pushes, makespans_of_pushes

    def _start(self, problems: list[Problem], search: SearchSettings) -> None:
        self._require_seed_plans(problems)
        try:
            menus = [_menu(each, search) for each in problems]
            if len({len(menu.tables.free) for menu in menus}) > 1:
                raise InputError("the teams differ too much in size for one PushEnv")
        except InputError:
            self.close()
            raise
        self.scenes, self.stats, self._search = tuple(p.scene for p in problems), Counter(), search
        self._formulated, self._menus = problems, menus
        self._problems = [
            Offered(each.scene, getattr(each.seed_plan, "variant", USUAL), pushes, tables.left == 1)
            for each, (pushes, tables) in zip(problems, menus, strict=True)
        ]
        self.tasks = tuple(
            tuple(scene.objects[push["object"]].name for push in pushes[::SLOTS] if push["count"])
            for scene, (pushes, _) in zip(self.scenes, menus, strict=True)
        )
        longest = max(each.left.reshape(OBJECTS, SLOTS).max(axis=1).sum() for _, each in menus)
        Environment.__init__(
            self, _stacked([menu.tables for menu in menus]), horizon=max(1, int(longest))
        )
        self._observation = self._observation._replace(tables=menus[0].tables)  # for the specs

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
        actions = actions_of(plan, self._menus[self.scenes.index(plan.scene)])
        return np.pad(actions, (0, self.horizon - len(actions)), constant_values=-1)

    def _given(self, options: Options, name: str, sequences: NDArray[np.int32]) -> Method:
        return GivenPushes(options, name, sequences, self.stats, self._problems[0])

    def _sequence(self, actions: NDArray[np.integer], scene: int, where: str) -> NDArray[np.int32]:
        """Up to the first action outside the mask, which is where the episode ended."""
        tables, lying = self._menus[scene].tables, PUSHES + np.arange(OBJECTS)
        sequence = np.full(len(actions), -1, np.int32)
        for step, action in enumerate(actions.tolist()):
            push = action % PUSHES
            is_offered = 0 <= action < tables.allowed.size and tables.allowed.flat[action]
            if not (is_offered and tables.source[push] == lying[push // SLOTS]):
                break
            sequence[step], lying[push // SLOTS] = action, push
        return sequence


def _menu(problem: Problem, search: SearchSettings) -> Tabulated:
    scene, seed_plan = problem.scene, problem.seed_plan
    assert isinstance(seed_plan, SeedPlan)
    if not seed_plan.tasks:
        return Tabulated(np.zeros(PUSHES, Push), blank_tables(len(scene.robots)))
    builder = Builder(problem, search)
    if len(builder.windows) > 1:
        raise InputError(
            f"{scene.name or 'a scene'} is too large for a PushEnv, which takes {OBJECTS} objects "
            f"of at most {SLOTS} pushes each"
        )
    return builder.menu(builder.windows[0])


def _stacked(tables: list[PushTables]) -> PushInstance:
    """With one scene the states hold its tables, so that one compiled step serves all such."""
    relations = jax.tree.map(lambda *leaves: np.stack(leaves), *map(relations_of, tables))
    stacked = jax.device_put(PushTables(*map(np.stack, zip(*tables, strict=True))))
    shared = SharedTables(Stack(stacked), jnp.arange(len(tables)))
    return PushInstance(stacked if len(tables) == 1 else shared, relations)
