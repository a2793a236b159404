"""The sizes of the scene sets. The defaults are the paper's."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from planner_np.base.errors import InputError, require_range, require_sections, require_type
from planner_np.model.parts import MAX_OBJECTS
from planner_np.model.settings import MAX_SEED
from planner_np.model.validation import require_name

SETS = ("train", "validation", "test", "test_unseen")
PAPER_ROOM = (4.5, 5.5)


@dataclass(frozen=True)
class SetConfig:
    """The size of one scene set: `nominal * (1 + variants)` scenes for each number of objects.

    Args:
        nominal: The scenes that are drawn independently.
        variants: The slightly perturbed copies of each.

    Example:
        >>> data = DataConfig(test=SetConfig(nominal=10, variants=0))
    """

    nominal: int
    variants: int

    def __post_init__(self) -> None:
        require_range("nominal", self.nominal, 1, 10_000, whole=True)
        require_range("variants", self.variants, 0, 1_000, whole=True)


@dataclass(frozen=True)
class DataConfig:
    """How the paper's scene sets are drawn. A smaller set is part of the full one.

    Args:
        seed: Of the random numbers.
        objects: The numbers of objects, among which each set is split evenly.
        train: The size of that set.
        validation: Likewise.
        test: Likewise.
        test_unseen: Likewise.
        room: Width and height in metres.
        unseen_room: The same for `test_unseen` alone.

    Example:
        >>> data = DataConfig(objects=(8, 10), room=(4, 7))
    """

    seed: int = 0
    objects: tuple[int, ...] = (8, 10, 12, 14)
    train: SetConfig = SetConfig(nominal=100, variants=25)
    validation: SetConfig = SetConfig(nominal=40, variants=2)
    test: SetConfig = SetConfig(nominal=20, variants=4)
    test_unseen: SetConfig = SetConfig(nominal=20, variants=4)
    room: tuple[float, float] = PAPER_ROOM
    unseen_room: tuple[float, float] = (5.0, 5.0)

    def __post_init__(self) -> None:
        require_sections(self)
        require_range("seed", self.seed, 0, MAX_SEED, whole=True)
        require_type("objects", self.objects, Collection, "a list of counts")
        if not self.objects or len(set(self.objects)) < len(self.objects):
            raise InputError(f"objects must list different counts, not {list(self.objects)}")
        for count in self.objects:
            require_range("each count in objects", count, 1, MAX_OBJECTS, whole=True)
        for name in ("room", "unseen_room"):
            for side in getattr(self, name):
                require_range(f"each side of {name}", side, 2, 100)


def require_sets(names: Iterable[str]) -> None:
    for name in names:
        require_name("set", name, SETS)
