"""Checkpoints of a policy. They hold weights and describe the network, but never hold code."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.policy.network import Network, Policy, as_network
from multipush_jax.policy.storage import (
    ASSIGNMENT,
    DESCRIPTION,
    PUSHES,
    load_arrays,
    read_description,
    save_arrays,
)
from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, require_path

TRAINED = Path(__file__).parents[1] / "pretrained" / "policy"
CLONED = TRAINED.with_name("cloned")  # the same run's policy before REINFORCE
PUBLISHED = "policy"  # the checkpoint that a folder of several things offers
ROUNDING = 1e-3  # of the largest score; devices and versions of JAX differ by far less
SCORER = "scorer"  # a policy over pushes, among the networks of a checkpoint for `learned`


def load_policy(path: PathLike | None = None, network: Any = None) -> Policy:
    """Read a policy's weights.

    Args:
        path: A checkpoint, or a training run's directory. By default the shipped paper's policy.
        network: The `Network` that they are for, if it is not the paper's.

    Example:
        >>> weights = load_policy()
        >>> sum(each.size for each in weights.values())
        96
    """
    directory, network = TRAINED if path is None else published(path), as_network(network)
    if network.process.kind != PUSHES:
        return load_for(network, directory, network.blank())
    template = _blank_others(directory) | {SCORER: network.blank()}
    return load_for(network, directory, template, part=SCORER)[SCORER]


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
    arrays = {SCORER: policy} if network.process.kind == PUSHES else policy
    save_arrays(Path(path), arrays, facts | describe(network, policy))


def published(path: PathLike) -> Path:
    """The checkpoint that a path means: itself, or the one that a training run offers."""
    require_path("checkpoint", path)
    inner = Path(path) / PUBLISHED
    return inner if os.path.isfile(inner / DESCRIPTION) else Path(path)


def kind_of(path: PathLike) -> Any:
    return read_description(published(path), None).get("kind", ASSIGNMENT)


def describe(network: Network, policy: Policy, others: Any = None) -> dict[str, Any]:
    """What a checkpoint must say of its network, and of any `others` that it holds."""
    facts: dict[str, Any] = {"features": network.process.features}
    if network.process.kind == PUSHES:
        shapes = jax.tree.map(np.shape, others or {})
        facts |= {"kind": PUSHES, "networks": [SCORER], "shapes": shapes}
    if not network.is_the_papers:
        fingerprint = network.fingerprint(policy).tolist()
        facts["network"] = {"name": str(network), "fingerprint": fingerprint}
    return facts


def load_for(network: Network, directory: Path, template: Any, part: str | None = None) -> Any:
    """Read arrays that were saved with `describe`. They are the policy, or hold it as `part`."""
    kind = network.process.kind
    description = read_description(directory, kind)
    if "network" not in description and not network.is_the_papers:
        usual = "the built-in networks" if kind == PUSHES else "the paper's network"
        raise InputError(f"{directory}: holds weights for {usual}, not {network}")
    require_features(directory, description, network.process.features)
    if "network" not in description:
        return load_arrays(directory, template)
    if network.is_the_papers:
        raise InputError(own_code(directory, description))
    name, stored = _stored_network(directory, description)
    try:
        arrays = load_arrays(directory, template, kind)
    except InputError as error:
        raise InputError(f"{error}. It is for {name}, and was given {network}") from error
    found = np.asarray(network.fingerprint(arrays if part is None else arrays[part]))
    if found.shape != stored.shape or not abs(found - stored).max() <= ROUNDING * abs(stored).max():
        raise InputError(
            f"{directory}: with these weights, {network} does not score as {name} did when they "
            "were saved; has the module or the feature function changed?"
        )
    return arrays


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


def _blank_others(directory: Path) -> dict[str, Any]:
    """The networks that were trained with a scorer. The checksum covers them too."""
    shapes = read_description(directory, PUSHES).get("shapes", {})
    try:
        return dict(
            jax.tree.map(
                lambda shape: np.zeros(shape, np.float32),
                shapes,
                is_leaf=lambda node: isinstance(node, list),
            )
        )
    except (TypeError, ValueError, MemoryError):
        raise InputError(f"{directory}: the description of its networks is damaged") from None
