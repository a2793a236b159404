"""The settings for training `learned`. The defaults are a short run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from planner_np.base.errors import InputError, require_range
from planner_np.datasets import KINDS
from planner_np.model.parts import MAX_OBJECTS, MAX_ROBOTS
from planner_np.model.settings import MAX_SEED, SearchSettings


@dataclass(frozen=True)
class Ingredient:
    """One part of a mixture of generated scenes. Sizes are drawn from its lists."""

    kinds: tuple[str, ...] = ("scatter",)
    share: float = 1.0
    objects: tuple[int, ...] = ()  # by default each kind's usual numbers
    robots: tuple[int, ...] = (2, 3, 4)  # likewise, if empty

    def __post_init__(self) -> None:
        if not self.kinds or set(self.kinds) - set(KINDS):
            raise InputError(f"kinds must list some of {', '.join(KINDS)}, not {list(self.kinds)}")
        require_range("share", self.share, 1e-6, 1e6)
        for count in self.objects:
            require_range("each count in objects", count, 1, MAX_OBJECTS, whole=True)
        for size in self.robots:
            require_range("each team size in robots", size, 1, MAX_ROBOTS, whole=True)


@dataclass(frozen=True)
class LearnedConfig:
    """Everything that decides the trained weights. The workers do not."""

    method: Literal["learned"] = "learned"  # sets these settings apart from the paper's
    seed: int = 0  # of the first weights, the scenes and the samples
    rounds: int = 3
    scenes: int = 120  # new in each round
    mixture: tuple[Ingredient, ...] = (Ingredient(),)
    verified: int = 16  # rollouts of a scene that the planner labels
    steps: int = 1200  # of the optimiser, for each network in each round
    learning_rate: float = 0.004  # at the start of each round
    validation_scenes: int = 32
    validation: tuple[Ingredient, ...] = (Ingredient(),)
    search: SearchSettings = field(default_factory=SearchSettings)
    demonstrations: int = 0  # how many of the scenes, from the first on, the search plans

    def __post_init__(self) -> None:
        require_range("seed", self.seed, 0, MAX_SEED, whole=True)
        require_range("rounds", self.rounds, 1, 1_000, whole=True)
        require_range("scenes", self.scenes, 1, 10_000, whole=True)
        require_range("verified", self.verified, 1, 24, whole=True)
        require_range("steps", self.steps, 1, 1_000_000, whole=True)
        require_range("learning_rate", self.learning_rate, 1e-6, 1)
        require_range("validation_scenes", self.validation_scenes, 1, 10_000, whole=True)
        require_range("demonstrations", self.demonstrations, 0, 10_000_000, whole=True)
        if not (self.mixture and self.validation):
            raise InputError("mixture and validation must each list at least one part")
