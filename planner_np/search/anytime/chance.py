"""A chain's random numbers and the settings of its choices."""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.base.records import Record

MODULUS = 2**31 - 1


class Choices(Record):
    state: int  # of the random numbers
    temperature: float
    stride: float  # the most changes in one candidate
    reorder: bool  # whether pushes may change their place and their robot
    handovers: bool  # whether an object's pushes may be parted
    absent: int  # an object that is about to move too, and so blocks no choice; or NOBODY


@kernel
def uniform(choices: Choices) -> float:
    """Park and Miller's generator. Numba's own is shared by all chains on a thread."""
    choices.state = choices.state * 48271 % MODULUS
    return choices.state / MODULUS


@kernel
def below(choices: Choices, limit: int) -> int:
    return int(uniform(choices) * limit)


@kernel
def allowance(choices: Choices) -> float:
    """By how much a change may raise the cost: Metropolis's rule, with the draw made first."""
    return -choices.temperature * math.log(uniform(choices))
