"""The table of methods, and those that have a policy. JAX is imported only when one is used."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, InputWarning, require_path
from planner_np.model.scene import Scene
from planner_np.problem.formulation import Formulation, Problem
from planner_np.search.learned.construction import Builder, draws_for, over_pushes, warm_up_tables
from planner_np.search.method import Checkpoint, Method
from planner_np.search.methods import (
    CANDIDATES,
    Anytime,
    Greedy,
    Lns,
    RandomOrders,
    Ranked,
    Sampled,
    Seed,
)
from planner_np.search.options import HEADS, Options
from planner_np.search.solver import Solver

if TYPE_CHECKING:
    from multipush_jax.env import Env
    from multipush_jax.learned.proposing import BeamPolicy
    from multipush_jax.policy.network import Network, Policy

OwnFunction = Callable[[Any, Any], Any]  # from an environment and a key to actions

SAMPLING_SHARE = (
    0.25  # of the time that is left, and as much for ranking; the rest is for verifying
)
SAMPLES_PER_SECOND = 500  # more than can be verified
MOST_SAMPLES = 50_000  # for a time limit
SHORTLIST = 500  # ranked samples beyond the candidates, which verdicts may move up
PUSHES = "pushes"  # the kind of `learned`'s checkpoints, and of `PushEnv`'s process


@dataclass(frozen=True)
class MultiPush(Method):
    """The paper's method: GREEDY, and sequences of tasks that its policy samples."""

    policy: Policy
    network: Network

    has_policy: ClassVar[bool] = True

    @classmethod
    def load(cls, options: Options, checkpoint: Checkpoint) -> Method:
        if "policy" in options.without:
            return Greedy(options)
        from multipush_jax.policy.checkpoint import load_policy
        from multipush_jax.policy.network import as_network
        from multipush_jax.process.assignment import ASSIGNMENT

        network = as_network(checkpoint.network, ASSIGNMENT)
        if checkpoint.is_untrained:
            return cls(options, network.init(options.seed), network)
        return cls(options, load_policy(checkpoint.path, network), network)

    def identity(self) -> list[object]:
        if self.network.is_the_papers:
            return [_bytes_of(self.policy)]
        return [_bytes_of(self.policy), self.network.fingerprint(self.policy).tolist()]

    def strategy(self, problem: Problem) -> tuple[Problem, Method]:
        """Sample here, so that the workers need no JAX. Compiling is not charged."""
        from multipush_jax.policy.ranking import ranking_for
        from multipush_jax.policy.rollout import compile_call, sample_sequences, size_call

        tables, left = problem.tables, (self.options.time_limit or math.inf) - problem.seconds
        if tables is None or left <= 0:
            return problem, Greedy(self.options)
        count, seed = self.options.samples or self._count(), self.options.seed
        is_ranked = bool(self.options.samples and tables.tasks)
        compile_call(self.network, call := size_call([tables], count))
        rank = ranking_for(call.shape) if is_ranked else None
        started, share = time.perf_counter(), SAMPLING_SHARE * left
        deadline = started + share
        samples = sample_sequences(self.policy, tables, count, seed, self.network, deadline)
        strategy: Method = Sampled(self.options, samples)
        if rank:
            kept = SHORTLIST + self._count()
            strategy = Ranked(self.options, rank(tables, samples, kept, deadline + share))
        return problem.charged(since=started), strategy

    def _count(self) -> int:
        candidates, time_limit = self.options.candidates, self.options.time_limit
        if candidates is None and time_limit is not None:
            return min(CANDIDATES + int(SAMPLES_PER_SECOND * time_limit), MOST_SAMPLES)
        return candidates or CANDIDATES


@dataclass(frozen=True)
class Learned(Method):
    """The policy over pushes. It takes turns with the planner, so its workers run JAX."""

    policy: BeamPolicy

    has_policy: ClassVar[bool] = True

    @classmethod
    def load(cls, options: Options, checkpoint: Checkpoint) -> Method:
        from multipush_jax.learned.critic import Critic
        from multipush_jax.learned.decisions import PUSHING
        from multipush_jax.learned.proposing import BeamPolicy, Beams
        from multipush_jax.learned.rule import TUNED_RULE
        from multipush_jax.learned.weights import first_weights, load_weights
        from multipush_jax.policy.network import as_network

        beams = Beams.of(options.samples, draws_for(options.candidates or CANDIDATES))
        if "policy" in options.without:  # the hand-made rule stands alone
            return cls(options, BeamPolicy(Critic({}, rule=TUNED_RULE), beams))
        network = None if checkpoint.network is None else as_network(checkpoint.network, PUSHING)
        weights = {} if checkpoint.is_untrained else load_weights(checkpoint.path, network)
        weights = {name: each for name, each in weights.items() if name not in options.without}
        if checkpoint.is_untrained or set(HEADS) & set(options.without):
            weights = first_weights(options.seed, network) | weights
        return cls(options, BeamPolicy(Critic(weights, network), beams))

    def identity(self) -> list[object]:
        from multipush_jax.policy.checkpoint import policy_in

        weights, network, _ = self.policy.critic
        own = [] if network is None else network.fingerprint(policy_in(network, weights)).tolist()
        return [_bytes_of(weights), *own]

    def formulation(self, scene: Scene) -> Formulation:
        return over_pushes(scene, self.options.search)._replace(time_limit=self.options.time_limit)

    def compile_for(self, scene: Scene) -> None:
        self.policy.warm_up(len(scene.robots))

    def construct(self, solver: Solver) -> None:
        options, problem = self.options, solver.problem
        super().construct(solver)
        with suppress(TimeoutError):
            shortens = "shortening" not in options.without
            builder = Builder(problem, options.search, solver.deadline, shortens)
            solver.add(builder)
            builder.run(self.policy, options.candidates or CANDIDATES, options.seed)


@dataclass(frozen=True)
class OwnMethod(Method):
    """A user's function. It runs in their process, and a worker verifies what it returns."""

    function: OwnFunction
    env: type[Env]

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", "own")

    def formulation(self, scene: Scene) -> Formulation:
        is_over_pushes = self.env.process.kind == PUSHES
        wanted = over_pushes(scene) if is_over_pushes else Formulation()
        return wanted._replace(time_limit=self.options.time_limit, search=self.options.search)

    def strategy(self, problem: Problem) -> tuple[Problem, Method]:
        """All of this is charged: the environment's tables, the function, and its compiling."""
        from multipush_jax.env import propose

        if self.env.process.kind == PUSHES:
            warm_up_tables()
        started, options = time.perf_counter(), replace(self.options, fallback=False)
        strategy = propose(self.env, self.function, problem, options)
        return problem.charged(since=started), strategy


METHODS: dict[str, type[Method]] = {
    "seed": Seed,
    "greedy": Greedy,
    "random": RandomOrders,
    "lns": Lns,
    "multipush": MultiPush,
    "learned": Learned,
    "anytime": Anytime,
}


def load_method(
    options: Options,
    checkpoint: Checkpoint | None = None,
    own: OwnFunction | None = None,
    env: Any = None,
) -> Method:
    """The method that the options name, with its weights; or else a user's `own`, on `env`."""
    checkpoint = checkpoint or Checkpoint()
    if checkpoint.path is not None:
        require_path("checkpoint", checkpoint.path)
    if own and (checkpoint.path or checkpoint.network):
        raise InputError("a method of your own takes no checkpoint or network; it may load its own")
    if checkpoint.network is not None and not (checkpoint.path or checkpoint.is_untrained):
        raise InputError("a network needs the checkpoint that holds its weights")
    if options.samples and (own or not METHODS[options.method].has_policy):
        who = "a method of your own" if own else options.method
        raise InputError(f"samples is for the methods multipush and learned, not for {who}")
    if own:
        return OwnMethod(options, own, _environment(env))
    if env is not None:
        raise InputError(f"env is for a method of your own, not for {options.method}")
    method = METHODS[options.method].load(options, checkpoint)
    if not uses_policy(options) and (checkpoint.path or checkpoint.is_untrained):
        warn_of_unused(checkpoint.path or "untrained", f"the method {options.method}")
    return method


def uses_policy(options: Options) -> bool:
    """Whether a checkpoint would be read for its weights, and not passed over."""
    return METHODS[options.method].has_policy and "policy" not in options.without


def warn_of_unused(checkpoint: PathLike, who: str) -> None:
    from multipush_jax.policy.checkpoint import kind_of
    from multipush_jax.policy.storage import METHOD_OF

    message = f"{checkpoint}: {who} does not use this checkpoint"
    with suppress(InputError, KeyError):  # it need not even be one
        message += f"; it is for --method {METHOD_OF[kind_of(checkpoint)]}, with its policy"
    warnings.warn(message, InputWarning, stacklevel=4)


def _environment(env: Any) -> type[Env]:
    from multipush_jax.env import Env

    if env is not None and not (isinstance(env, type) and issubclass(env, Env)):
        raise InputError(f"env must be the class Env or PushEnv, not {env!r}")
    return env or Env


def _bytes_of(weights: object) -> list[bytes]:
    import jax

    return [np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(weights)]
