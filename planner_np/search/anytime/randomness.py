"""Random numbers for kernels. Numba's own are shared by everything on a thread."""

from __future__ import annotations

from planner_np.base.kernels import kernel
from planner_np.base.records import Record

MODULUS = 2**31 - 1


class Random(Record):
    state: int  # from 1 to MODULUS - 1


@kernel
def uniform(random: Random) -> float:
    """Park and Miller's generator."""
    random.state = random.state * 48271 % MODULUS
    return random.state / MODULUS


@kernel
def below(random: Random, limit: int) -> int:
    return int(uniform(random) * limit)
