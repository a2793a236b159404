"""ReloPush-BOSS: a plan for one robot, and the tables that the policy reads from it."""

from planner_np.seed.seed import SEED_VERSION, NoSeed, Seed, find_seed
from planner_np.seed.task_tables import task_tables

__all__ = ["SEED_VERSION", "NoSeed", "Seed", "find_seed", "task_tables"]
