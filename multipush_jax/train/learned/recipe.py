"""The settings for training `learned`. The defaults are a short run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from planner_np.base.errors import InputError, require_range, require_sections, require_type
from planner_np.datasets import KINDS
from planner_np.model.parts import MAX_OBJECTS, MAX_ROBOTS
from planner_np.model.settings import MAX_SEED, SearchSettings


@dataclass(frozen=True)
class Ingredient:
    """One part of a mixture of generated scenes.

    Args:
        kinds: Names from `KINDS`, of which each scene takes one.
        share: How often this part is drawn, against the others.
        objects: The numbers of objects to draw from. If empty, each kind has its usual ones.
        robots: The team sizes, likewise.

    Example:
        >>> indoors = Ingredient(kinds=("doors", "aisles"), share=2)
    """

    kinds: tuple[str, ...] = ("scatter",)
    share: float = 1.0
    objects: tuple[int, ...] = ()
    robots: tuple[int, ...] = (2, 3, 4)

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
    """Everything that decides the weights of `learned`. The defaults are a short run.

    Args:
        method: Sets a file of these settings apart from one for the paper's policy.
        seed: Of the first weights, the scenes and the samples.
        rounds: Each gathers, fits and validates.
        scenes: The new scenes in each round.
        mixture: What they are drawn from.
        verified: The rollouts of each scene that the planner labels.
        steps: Of the optimiser, in each round.
        learning_rate: At the start of each round.
        validation_scenes: How many fixed scenes draw the curve.
        validation: What those are drawn from.
        search: The resolutions of Hybrid A*, as in `Options`.
        demonstrations: How many of the scenes, from the first on, the search plans, for a policy
            of your own to imitate.

    Example:
        >>> config = LearnedConfig(mixture=(Ingredient(kinds=("doors",)),), demonstrations=120)
    """

    method: Literal["learned"] = "learned"
    seed: int = 0
    rounds: int = 3
    scenes: int = 120
    mixture: tuple[Ingredient, ...] = (Ingredient(),)
    verified: int = 16
    steps: int = 1200
    learning_rate: float = 0.004
    validation_scenes: int = 32
    validation: tuple[Ingredient, ...] = (Ingredient(),)
    search: SearchSettings = field(default_factory=SearchSettings)
    demonstrations: int = 0

    def __post_init__(self) -> None:
        require_sections(self)
        require_range("seed", self.seed, 0, MAX_SEED, whole=True)
        require_range("rounds", self.rounds, 1, 1_000, whole=True)
        require_range("scenes", self.scenes, 1, 10_000, whole=True)
        require_range("verified", self.verified, 1, 24, whole=True)
        require_range("steps", self.steps, 1, 1_000_000, whole=True)
        require_range("learning_rate", self.learning_rate, 1e-6, 1)
        require_range("validation_scenes", self.validation_scenes, 1, 10_000, whole=True)
        require_range("demonstrations", self.demonstrations, 0, 10_000_000, whole=True)
        for name in ("mixture", "validation"):
            parts = getattr(self, name)
            require_type(name, parts, tuple | list, "a list of Ingredient")
            for part in parts:
                require_type(f"each part of {name}", part, Ingredient)
        if not (self.mixture and self.validation):
            raise InputError("mixture and validation must each list at least one part")
