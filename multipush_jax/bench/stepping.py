"""The rate at which `PushEnv` steps through a small network."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import flax.linen as nn
import jax
import numpy as np
from jax import Array

from multipush_jax.bench import Figures
from multipush_jax.policy.network import Network
from multipush_jax.push_env import PushEnv
from planner_np.model.scene import Scene

SCENES, EPISODES = 8, 64


class _TwoLayers(nn.Module):
    @nn.compact
    def __call__(self, features: Array) -> Array:
        return nn.Dense(1)(nn.relu(nn.Dense(16)(features)))[..., 0]


def measure_stepping(scenes: Sequence[Scene], seconds: float = 1.0) -> Figures:
    """Steps for each second of CPU time, in one batch over all scenes and in one for each.

    `sample` is `PushEnv.sample` with the paper's perceptron. `scan` is a user's plain loop, with
    two dense layers and `jax.random.categorical`.
    """
    together, key = PushEnv(scenes[:SCENES]), jax.random.key(0)
    apart, share = [PushEnv(scene) for scene in together.scenes], EPISODES // SCENES
    numbers, keys = np.arange(len(apart)).repeat(share), jax.random.split(key, share * len(apart))
    small, dense = Network(env=PushEnv), Network(_TwoLayers(), env=PushEnv)
    weights = small.init()
    scan = jax.jit(jax.vmap(partial(_scan, dense, dense.init()), (None, 0, 0)))

    def sample_apart() -> list[Any]:
        return [env.sample(small, weights, key, share)[0] for env in apart]

    runs: dict[str, Callable[[], Any]] = {
        "sample_one_scene": lambda: apart[0].sample(small, weights, key, EPISODES)[0],
        "sample_together": lambda: together.sample(small, weights, key, len(keys), numbers)[0],
        "sample_apart": sample_apart,
        "scan_one_scene": lambda: scan(apart[0], keys, 0 * numbers),
        "scan_together": lambda: scan(together, keys, numbers),
        "scan_apart": lambda: [scan(env, keys[:share], numbers[:share]) for env in apart],
    }
    return {name: _rate(run, seconds) for name, run in runs.items()}


def _scan(network: Network, weights: Any, env: PushEnv, key: Array, scene: Array) -> Array:
    def act(carry: Any, key: Array) -> tuple[Any, Array]:
        action = jax.random.categorical(key, network.logits(weights, carry[1].observation).ravel())
        return env.step(carry[0], action), action

    return jax.lax.scan(act, env.reset(key, scene), jax.random.split(key, env.horizon))[1]


def _rate(run: Callable[[], Any], seconds: float) -> float:
    steps = sum(actions.size for actions in jax.tree.leaves(jax.block_until_ready(run())))
    started, calls = time.process_time(), 0
    while (spent := time.process_time() - started) < seconds or not calls:
        jax.block_until_ready(run())
        calls += 1
    return steps * calls / spent
