"""Checkpoints of a policy. They hold weights and describe the network, but never hold code."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.policy.network import Network, Policy, as_network
from multipush_jax.policy.storage import DESCRIPTION, load_arrays, read_description, save_arrays
from multipush_jax.process.features import Features
from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError

TRAINED = Path(__file__).parents[1] / "pretrained" / "policy"
CLONED = TRAINED.with_name("cloned")  # the same run's policy before REINFORCE
ROUNDING = 1e-3  # of the largest score; devices and versions of JAX differ by far less


def load_policy(path: PathLike | None = None, network: Any = None) -> Policy:
    """The weights in a checkpoint or in a training run's directory; by default the shipped ones.

    A checkpoint of a network other than the paper's needs that `network`.
    """
    directory = TRAINED if path is None else Path(path)
    if os.path.isfile(directory / "policy" / DESCRIPTION):
        directory /= "policy"
    network = as_network(network)
    return load_for(network, directory, network.blank())


def save_policy(path: PathLike, policy: Policy, network: Any = None, **facts: Any) -> None:
    """Write a checkpoint, replacing an earlier one. `facts` are kept in its description."""
    network = as_network(network)
    if len({jax.tree.structure(each) for each in (policy, network.blank())}) > 1:
        raise InputError(f"these are not the weights of {network}; pass theirs as `network`")
    save_arrays(Path(path), policy, facts | describe(network, policy))


def describe(network: Network, policy: Policy) -> dict[str, Any]:
    """What a checkpoint must say of its network."""
    if network.is_the_papers:
        return {"features": Features._fields}
    own = {"name": str(network), "fingerprint": network.fingerprint(policy).tolist()}
    return {"features": Features._fields, "network": own}


def load_for(network: Network, directory: Path, template: Any, part: str | None = None) -> Any:
    """Read arrays that were saved with `describe`. They are the policy, or hold it as `part`."""
    description = read_description(directory)
    if (features := description.get("features")) != list(Features._fields):
        raise InputError(
            f"{directory}: the policy scores the features {features}, "
            f"but this release computes {list(Features._fields)}"
        )
    if "network" not in description:
        if not network.is_the_papers:
            raise InputError(f"{directory}: holds weights for the paper's network, not {network}")
        return load_arrays(directory, template)
    name, stored = _stored_network(directory, description["network"])
    if network.is_the_papers:
        raise InputError(
            f"{directory}: needs its own code, {name}, which a checkpoint does not hold; "
            "pass that as `network=` from Python"
        )
    try:
        arrays = load_arrays(directory, template)
    except InputError as error:
        raise InputError(f"{error}. It is for {name}, and was given {network}") from error
    found = np.asarray(network.fingerprint(arrays if part is None else arrays[part]))
    if found.shape != stored.shape or not abs(found - stored).max() <= ROUNDING * abs(stored).max():
        raise InputError(
            f"{directory}: with these weights, {network} does not score as {name} did when they "
            "were saved; has the module or the feature function changed?"
        )
    return arrays


def _stored_network(directory: Path, stored: Any) -> tuple[str, np.ndarray]:
    try:
        return str(stored["name"]), np.array(stored["fingerprint"], float)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{directory}: the description of the network is damaged") from None
