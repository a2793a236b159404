"""How to plan: the method, its budget, and the resolutions of the search."""

from __future__ import annotations

from dataclasses import dataclass, field

from planner_np.base.errors import InputError, require_range, require_sections
from planner_np.model.settings import MAX_SEED, SearchSettings
from planner_np.search.anytime_settings import AnytimeSettings

# Here, without their code, so that the commands can list them at once.
METHOD_NAMES = ("seed", "greedy", "random", "lns", "multipush", "learned", "anytime")
HEADS = ("price", "forecast")  # of `learned`'s network
INGREDIENTS = ("policy", "transfers", "handovers", "neighbourhoods", "shortening", *HEADS)
MAX_CANDIDATES = 1_000_000
MAX_SAMPLES = 2**20
MAX_TIME_LIMIT = 86_400.0


@dataclass(frozen=True)
class Options:
    """Everything but the scene and the weights that decides a plan. These are a config file's keys.

    Args:
        method: The method's name.
        seed: Of the random numbers.
        candidates: How many sequences to verify; by default the method's own count.
        time_limit: Seconds of wall time for a scene.
        fallback: When no candidate is feasible, make a seed plan for the whole team.
        without: Ingredients to leave out, for ablations: `policy`, `transfers`, `handovers`,
            `neighbourhoods` or `shortening`; or the training of a head of `learned`: `price`
            or `forecast`.
        search: The resolutions of Hybrid A*, which `configs/plan.yaml` explains.
        anytime: The operators and temperatures of `anytime`, likewise.
        samples: How many sequences `multipush` or `learned` builds and ranks, before the best
            `candidates` of them are verified.

    Example:
        >>> ablated = Options("anytime", time_limit=2, without=("handovers",))
    """

    method: str = "anytime"
    seed: int = 0
    candidates: int | None = None
    time_limit: float | None = None
    fallback: bool = True
    without: tuple[str, ...] = ()
    search: SearchSettings = field(default_factory=SearchSettings)
    anytime: AnytimeSettings = field(default_factory=AnytimeSettings)
    samples: int | None = None

    def __post_init__(self) -> None:
        require_sections(self)
        if self.method not in METHOD_NAMES:
            names = ", ".join(METHOD_NAMES)
            raise InputError(f"method must be one of {names}, not {self.method!r}")
        require_range("seed", self.seed, 0, MAX_SEED, whole=True)
        if self.candidates is not None:
            require_range("candidates", self.candidates, 1, MAX_CANDIDATES, whole=True)
        if self.samples is not None:
            require_range("samples", self.samples, 1, MAX_SAMPLES, whole=True)
        if self.time_limit is not None:
            require_range("time_limit", self.time_limit, 0.01, MAX_TIME_LIMIT)
        if isinstance(self.without, str):
            raise InputError(f"without must be a list, such as [{self.without!r}]")
        for name in self.without:
            if name not in INGREDIENTS:
                raise InputError(f"without takes {', '.join(INGREDIENTS)}, not {name!r}")
