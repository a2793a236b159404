"""Checkpoints of a policy. They hold weights and describe the network, but never hold code."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from multipush_jax.policy.network import Network, Policy, as_network
from multipush_jax.policy.storage import (
    ASSIGNMENT,
    DESCRIPTION,
    PUSHES,
    load_arrays,
    read_description,
    save_arrays,
    shaped_like,
)
from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, require_path

PRETRAINED = Path(__file__).parents[1] / "pretrained"
TRAINED = PRETRAINED / "policy"
CLONED = PRETRAINED / "cloned"  # the same run's policy before REINFORCE
PUBLISHED = "policy"  # the checkpoint that a folder of several things offers
ROUNDING = 1e-3  # of the largest score; devices and versions of JAX differ by far less
SCORER = "scorer"  # in a checkpoint for `learned`, a network that is only a policy


def load_policy(path: PathLike | None = None, network: Any = None) -> Policy:
    """Read a policy's weights.

    Args:
        path: A checkpoint, a training run's directory, or the name of shipped weights: `policy`,
            which is the default, `cloned` or `learned`.
        network: The `Network` that they are for, if it is not the paper's.

    Example:
        >>> weights = load_policy()
        >>> sum(each.size for each in weights.values())
        96
    """
    directory, network = TRAINED if path is None else published(path), as_network(network)
    if network.process.kind != PUSHES:
        return load_for(network, directory, network.blank())[0]
    return load_for(network, directory, None, partial(policy_in, network))[0]


def save_policy(path: PathLike, policy: Policy, network: Any = None, **facts: Any) -> None:
    """Write a policy's weights as a checkpoint, replacing an earlier one.

    Args:
        path: The checkpoint's directory.
        policy: The weights.
        network: The `Network` that they are for, if it is not the paper's.
        **facts: Anything that JSON can hold, to keep in the checkpoint's description.

    Example:
        >>> save_policy("mine", mp.Network().init(seed=1), note="untrained")
    """
    network = as_network(network)
    require_path("path", path)
    network.require_weights(policy)
    is_part = network.process.kind == PUSHES and not network.has_many_heads
    arrays = {SCORER: policy} if is_part else policy
    save_arrays(Path(path), arrays, facts | describe(network, policy))


def published(path: PathLike) -> Path:
    """The checkpoint that a path means: itself, the one that a run offers, or a shipped one."""
    require_path("checkpoint", path)
    if not os.path.exists(path) and str(path) in os.listdir(PRETRAINED):
        return PRETRAINED / path
    inner = Path(path) / PUBLISHED
    return inner if os.path.isfile(inner / DESCRIPTION) else Path(path)


def kind_of(path: PathLike) -> Any:
    return read_description(published(path), None).get("kind", ASSIGNMENT)


def policy_in(network: Network, arrays: dict[str, Any]) -> Policy:
    """A network's own weights, among those of a checkpoint for `learned`."""
    if network.has_many_heads:
        return {name: arrays.get(name) for name in network.blank()}
    policy: Policy = arrays.get(SCORER, {})
    return policy


def describe(network: Network, policy: Policy) -> dict[str, Any]:
    """What a checkpoint must say of its network."""
    facts: dict[str, Any] = {"features": network.process.features}
    if network.process.kind == PUSHES:
        facts["kind"] = PUSHES
    if not network.is_built_in:
        fingerprint = network.fingerprint(policy).tolist()
        facts["network"] = {"name": str(network), "fingerprint": fingerprint}
    return facts


def load_for(
    network: Network, directory: Path, template: Any, part: Callable[[Any], Policy] = dict
) -> tuple[Policy, Any]:
    """Of arrays that were saved with `describe`: that `part` which is the network's, and all."""
    kind = network.process.kind
    description = read_description(directory, kind)
    if "network" not in description and not network.is_built_in:
        usual = "the built-in network" if kind == PUSHES else "the paper's network"
        raise InputError(f"{directory}: holds weights for {usual}, not {network}")
    if not network.takes_observations:
        require_features(directory, description, network.process.features)
    if "network" not in description:
        arrays = load_arrays(directory, template, kind)
        return shaped_like(network.blank(), part(arrays), directory), arrays
    if network.is_built_in:
        raise InputError(own_code(directory, description))
    name, stored = _stored_network(directory, description)
    try:
        arrays = load_arrays(directory, template, kind)
        policy = shaped_like(network.blank(), part(arrays), directory)
    except InputError as error:
        raise InputError(f"{error}. It is for {name}, and was given {network}") from error
    found = np.asarray(network.fingerprint(policy))
    if found.shape != stored.shape or not abs(found - stored).max() <= ROUNDING * abs(stored).max():
        raise InputError(
            f"{directory}: with these weights, {network} does not score as {name} did when they "
            "were saved; has the module or the feature function changed?"
        )
    return policy, arrays


def require_features(directory: Path, description: dict[str, Any], ours: Sequence[str]) -> None:
    if (features := description.get("features")) != list(ours):
        raise InputError(
            f"{directory}: the policy scores the features {features}, "
            f"but this release computes {list(ours)}"
        )


def own_code(directory: Path, description: dict[str, Any]) -> str:
    """What to tell a user who gave a checkpoint without its network."""
    return (
        f"{directory}: needs its own code, {_stored_network(directory, description)[0]}, which a "
        "checkpoint does not hold; pass that as `network=` from Python, or as --network"
    )


def _stored_network(directory: Path, description: dict[str, Any]) -> tuple[str, np.ndarray]:
    try:
        stored = description["network"]
        return str(stored["name"]), np.array(stored["fingerprint"], float)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{directory}: the description of the network is damaged") from None
