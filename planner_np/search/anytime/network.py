"""The transit network, which corrects the guess of a transit's time. It runs without JAX.

Each end of a transit goes through a tower of its own, once for a scene. Only a small head is left
for each pair of ends, and that takes about as long as the guess itself.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.base.atomic import PathLike, replacing
from planner_np.base.kernels import kernel
from planner_np.base.records import Record
from planner_np.search.anytime.vicinity import PAIR_FEATURES, Features

WIDE, NARROW = 32, 16  # the head's two layers
UNIT = 3.0  # seconds for a MuSHR in a unit of its output
SHIPPED = Path(__file__).with_name("transit.npz")


class Head(Record):
    """Its layers, each with its bias as a last row, and their scratch space."""

    first: Annotated[Features, (PAIR_FEATURES + 1, WIDE)]
    second: Annotated[Features, (WIDE + 1, NARROW)]
    last: Annotated[Features, (NARROW + 1, 1)]
    features: Annotated[Features, PAIR_FEATURES]
    wide: Annotated[Features, WIDE]
    narrow: Annotated[Features, NARROW]


class Corrector(NamedTuple):
    """The network, made ready for one library. Without one, the towers' outputs are empty."""

    head: Head
    leaving: Features  # (stops, WIDE)
    arriving: Features  # (pushes, WIDE)


class TransitNetwork(NamedTuple):
    """Each layer is (inputs + 1, outputs), with its bias as the last row."""

    leaving_0: Features
    leaving_1: Features
    arriving_0: Features
    arriving_1: Features
    first: Features
    second: Features
    last: Features

    @classmethod
    def of(cls, parameters: Mapping[str, Mapping[str, ArrayLike]]) -> TransitNetwork:
        """From Flax's parameters."""
        layers = (parameters[name] for name in cls._fields)
        return cls(*(np.vstack([each["kernel"], each["bias"]]) for each in layers))

    def save(self, path: PathLike) -> None:
        with replacing(path) as temporary:
            np.savez(temporary, **self._asdict())

    def corrector(self, leaving: Features, arriving: Features) -> Corrector:
        """For ends with these features."""
        head = Head.blank()
        head["first"], head["second"], head["last"] = self.first, self.second, self.last
        return Corrector(
            head,
            _tower(leaving, self.leaving_0, self.leaving_1),
            _tower(arriving, self.arriving_0, self.arriving_1),
        )


@functools.cache
def shipped_network() -> TransitNetwork:
    with np.load(SHIPPED) as arrays:
        return TransitNetwork(**arrays)


def no_corrector() -> Corrector:
    return Corrector(Head.blank(), *np.zeros((2, 0, WIDE), np.float32))


def _tower(features: Features, first: Features, second: Features) -> NDArray[np.float32]:
    hidden = np.maximum(0, features @ first[:-1] + first[-1])
    return hidden @ second[:-1] + second[-1]


@kernel
def correction(corrector: Corrector, stop: int, push: int) -> float:
    """Seconds for a MuSHR, given the pair's features in the head."""
    head, zero = corrector.head, np.float32(0)
    for unit in range(WIDE):
        towers = corrector.leaving[stop, unit] + corrector.arriving[push, unit]
        head.wide[unit] = towers + head.first[PAIR_FEATURES, unit]
    for row in range(PAIR_FEATURES):
        signal = head.features[row]
        for unit in range(WIDE):
            head.wide[unit] += signal * head.first[row, unit]
    for unit in range(NARROW):
        head.narrow[unit] = head.second[WIDE, unit]
    for row in range(WIDE):
        signal = max(head.wide[row], zero)
        for unit in range(NARROW):
            head.narrow[unit] += signal * head.second[row, unit]
    total = head.last[NARROW, 0]
    for row in range(NARROW):
        total += max(head.narrow[row], zero) * head.last[row, 0]
    return UNIT * total
