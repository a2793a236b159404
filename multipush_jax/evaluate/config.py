"""What to compare, and on which scenes. The defaults are the paper's comparison."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from planner_np.base.errors import InputError, require_range, require_sections, require_type
from planner_np.datasets.config import DataConfig, require_sets
from planner_np.model.parts import MAX_ROBOTS
from planner_np.search.options import Options


def _require_teams(teams: tuple[int, ...]) -> None:
    require_type("robots", teams, tuple | list, "a list of team sizes")
    if len(set(teams)) < len(teams):
        raise InputError(f"robots must list different team sizes, not {list(teams)}")
    for size in teams:
        require_range("each team size in robots", size, 1, MAX_ROBOTS, whole=True)


@dataclass(frozen=True)
class Contender:
    """A way to plan, which gets a row in each table of an evaluation.

    `network`, `method` and `env` are code, so a config file cannot give them.

    Args:
        name: The row's title.
        options: The built-in method and its budget.
        checkpoint: A directory of weights, `"cloned"` or `"untrained"`.
        robots: The team sizes that it plans for; by default the evaluation's.
        curve: A label. The plots join the contenders that share one.
        plans: A file that another planner wrote, to score instead of planning.
        network: The `Network` or Flax module that `checkpoint` is for.
        method: A function of your own, from an environment and a key to rows of actions.
        env: `PushEnv`, if that function is for it and not for `Env`.

    Example:
        >>> patient = Contender("MultiPush, 100", Options("multipush", candidates=100))
    """

    name: str
    options: Options = field(default_factory=Options)
    checkpoint: str | None = None
    robots: tuple[int, ...] = ()
    curve: str = ""
    plans: str | None = None
    network: Any = None
    method: Any = None
    env: Any = None

    def __post_init__(self) -> None:
        require_sections(self)
        if not (isinstance(self.name, str) and self.name.strip() and self.name.isprintable()):
            raise InputError(f"name must be a line of text, not {self.name!r}")
        for key, code in (("network", self.network), ("method", self.method), ("env", self.env)):
            if isinstance(code, str | int | float | list | dict):
                hint = "; a method's name goes under options" if key == "method" else ""
                raise InputError(f"{key} takes a Python object, not {code!r}{hint}")
        if sum(each is not None for each in (self.checkpoint, self.plans, self.method)) > 1:
            raise InputError(f"{self.name} may have only one of checkpoint, plans and method")
        if self.network is not None and self.checkpoint in (None, "cloned"):
            raise InputError(f'{self.name} has a network, so needs its checkpoint, or "untrained"')
        if self.env is not None and self.method is None:
            raise InputError(f"{self.name} has an env, which is for a method of your own")
        _require_teams(self.robots)


PAPER_CONTENDERS = (
    Contender("BOSS", Options("seed", fallback=False), robots=(1,)),
    Contender("MultiPush+BOSS", Options("multipush", fallback=False), robots=(1,)),
    Contender("GREEDY", Options("greedy", fallback=False)),
    Contender("RANDOM", Options("random", fallback=False)),
    Contender("LNS", Options("lns", fallback=False)),
    Contender("Untrained policy", Options("multipush", fallback=False), "untrained"),
    Contender("Cloned policy", Options("multipush", fallback=False), "cloned"),
    Contender("MultiPush", Options("multipush", fallback=False)),
)


@dataclass(frozen=True)
class EvaluationConfig:
    """What to compare. Every contender plans every scene with every team size.

    Args:
        data: How the scene sets are drawn.
        sets: The names of those to use.
        scenes: Use only this many of each set, evenly spaced.
        robots: The team sizes.
        contenders: By default the paper's methods, and its cloned and untrained policies.
        baseline: The name of the contender that makespans are divided by.
        include_seed_time: Find the seed plan afresh for each plan, and count that time.
        trajectories: Draw the last contender's plans for one to four robots.

    Example:
        >>> quick = EvaluationConfig(sets=("test",), scenes=16, robots=(3,))
    """

    data: DataConfig = field(default_factory=DataConfig)
    sets: tuple[str, ...] = ("test", "test_unseen")
    scenes: int | None = None
    robots: tuple[int, ...] = (2, 3, 4)
    contenders: tuple[Contender, ...] = PAPER_CONTENDERS
    baseline: str = "GREEDY"
    include_seed_time: bool = False
    trajectories: bool = True

    def __post_init__(self) -> None:
        require_sections(self)
        if not (self.sets and self.robots and self.contenders):
            raise InputError("sets, robots and contenders must each list at least one")
        require_sets(self.sets)
        if self.scenes is not None:
            require_range("scenes", self.scenes, 1, 1_000_000, whole=True)
        _require_teams(self.robots)
        for each in self.contenders:
            require_type("each of contenders", each, Contender)
        names = [contender.name for contender in self.contenders]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"two contenders are named {name!r}")
        if self.baseline not in names:
            raise InputError(
                f"baseline must name a contender ({', '.join(names)}), not {self.baseline!r}"
            )

    @property
    def entries(self) -> list[tuple[int, Contender]]:
        """Team sizes with their contenders, in the order of the tables' rows."""
        pairs = [(size, each) for each in self.contenders for size in each.robots or self.robots]
        return sorted(pairs, key=lambda pair: pair[0])
