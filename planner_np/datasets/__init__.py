"""Random scenes of many kinds, the paper's sets of them, and their seeds, cached on disk."""

from planner_np.datasets.cache import cached_seed_plan
from planner_np.datasets.config import SETS, DataConfig, SetConfig
from planner_np.datasets.drawing import draw_scene
from planner_np.datasets.kinds import KINDS, draw_kind
from planner_np.datasets.sets import generate_set

__all__ = [
    "KINDS",
    "SETS",
    "DataConfig",
    "SetConfig",
    "cached_seed_plan",
    "draw_kind",
    "draw_scene",
    "generate_set",
]
