"""The settings of `anytime`. They import no kernel, so that the commands can read them at once."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Operators:
    """How often each kind of change is proposed, against the others."""

    change_transfer: float = 0.25  # another way to push an object
    move_object: float = 0.3  # to another place in the sequence, and another robot
    swap_objects: float = 0.15  # their places, their goals, or both
    move_push: float = 0.2  # a single one, which makes a hand-over
    swap_tails: float = 0.1  # two robots exchange a run of their work


@dataclass(frozen=True)
class Cooling:
    surrogate: float = 0.2
    planning: float = 0.38
    patience: float = 0.6
    polishing: float = 0.88
    surrogate_heat: tuple[float, float] = (0.2, 0.04)
    heat: tuple[float, float] = (0.08, 0.04)


@dataclass(frozen=True)
class AnytimeSettings:
    operators: Operators = field(default_factory=Operators)
    cooling: Cooling = field(default_factory=Cooling)
