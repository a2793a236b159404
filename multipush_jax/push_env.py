"""`PushEnv`: the decision process of `learned` on real scenes, with the interface of `Env`."""

from __future__ import annotations

from collections import Counter

import jax
import numpy as np
from numpy.typing import NDArray

from multipush_jax.env import Env
from multipush_jax.learned.decisions import PUSHING
from multipush_jax.process.environment import Environment
from planner_np.base.errors import InputError
from planner_np.model.push_tables import OBJECTS, PUSHES, SLOTS, PushTables
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push
from planner_np.problem.formulation import Problem
from planner_np.problem.tabulation import Tabulated, blank_tables
from planner_np.search.learned.construction import Builder, formulate_over_pushes
from planner_np.search.learned.own_pushes import Offered, makespans_of_pushes, plans_of_pushes
from planner_np.seed import SeedPlan


class PushEnv(Env):
    """Each step gives a push to a robot, which chooses its object's transfer too.

    An action is `robot * 256 + push`, an index into `observation.action_mask.ravel()`, and push
    `p` moves the object `tasks[scene][p // 16]`. Episodes differ in length, and one that leaves
    the objects blocking each other ends early, without `extras["delivered"]`.
    """

    process = PUSHING
    step = staticmethod(jax.jit(PUSHING.step))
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
        self._tables = [menu.tables for menu in menus]
        self._problems = [
            Offered(each.scene, getattr(each.seed_plan, "tight", False), pushes, tables.left == 1)
            for each, (pushes, tables) in zip(problems, menus, strict=True)
        ]
        self.tasks = tuple(
            tuple(scene.objects[push["object"]].name for push in pushes[::SLOTS] if push["count"])
            for scene, (pushes, _) in zip(self.scenes, menus, strict=True)
        )
        longest = max(each.left.reshape(OBJECTS, SLOTS).max(axis=1).sum() for each in self._tables)
        stacked = PushTables(*map(np.stack, zip(*self._tables, strict=True)))
        Environment.__init__(self, stacked, horizon=max(1, int(longest)))

    def _sequence(self, actions: NDArray[np.integer], scene: int, where: str) -> NDArray[np.int32]:
        """Up to the first action outside the mask, which is where the episode ended."""
        tables, lying = self._tables[scene], PUSHES + np.arange(OBJECTS)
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
