"""The settings of `anytime`. They import no kernel, so that the commands can read them at once."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field

from planner_np.base.errors import InputError, require_range


@dataclass(frozen=True)
class Operators:
    """How often each kind of change is proposed, against the others."""

    change_transfer: float = 0.25  # another way to push an object
    move_object: float = 0.3  # to another place in the sequence, and another robot
    swap_objects: float = 0.15  # their places, their goals, or both
    move_push: float = 0.2  # a single one, which makes a hand-over
    swap_tails: float = 0.1  # two robots exchange a run of their work

    def __post_init__(self) -> None:
        _require_shares(self)
        if self.change_transfer == 0:
            raise InputError("change_transfer must be above 0, since no other operator replaces it")


@dataclass(frozen=True)
class Neighbourhoods:
    """Which work is taken out with that of the robot that ends last."""

    tails: float = 0.5  # the chance that only the work from a random time on is taken
    guests: float = 0.7  # the chance that a few robots that could relieve it join in
    rolling: float = 0.7  # the share of its budget that a part beyond `most_whole` gets

    def __post_init__(self) -> None:
        _require_shares(self)
        require_range("rolling", self.rolling, 0.01, 1)


@dataclass(frozen=True)
class Cooling:
    """The course of one repair.

    Moments are shares of its budget. Temperatures are shares of the time that an object adds to
    the plan, and fall geometrically.
    """

    surrogate: float = 0.2  # until when it anneals on forecasts alone
    planning: float = 0.38  # by when the planner should have worked through the sequence
    patience: float = 0.6  # when a run that has come to nothing goes back to the best plan
    polishing: float = 0.88  # when it does so in any case, and only shortens that plan
    surrogate_hot: float = 0.2
    surrogate_cold: float = 0.04
    hot: float = 0.08
    cold: float = 0.04

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            require_range(name, value, 1e-6, 1)
        if not self.surrogate < self.planning <= self.patience <= self.polishing:
            raise InputError("surrogate, planning, patience and polishing must rise in that order")


LONG = Cooling(
    surrogate=0.25,
    planning=0.9,
    patience=0.98,
    polishing=0.98,
    surrogate_hot=0.08,
    surrogate_cold=0.02,
    hot=0.025,
    cold=0.012,
)


@dataclass(frozen=True)
class AnytimeSettings:
    operators: Operators = field(default_factory=Operators)
    neighbourhoods: Neighbourhoods = field(default_factory=Neighbourhoods)
    most_whole: int = 44  # pushes that are annealed all at once; more take a rolling window
    window: int = 20  # pushes in that
    cooling: Cooling = field(default_factory=Cooling)
    rolling_cooling: Cooling = LONG

    def __post_init__(self) -> None:
        require_range("most_whole", self.most_whole, 1, 10_000, whole=True)
        require_range("window", self.window, 2, 10_000, whole=True)


def _require_shares(settings: Operators | Neighbourhoods) -> None:
    for name, share in asdict(settings).items():
        require_range(name, share, 0, 1)
