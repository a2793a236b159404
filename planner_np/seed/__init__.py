"""ReloPush-BOSS: a plan for one robot, and the tables that the policy reads from it."""

from planner_np.seed.seed_plan import SEED_VERSION, NoSeedPlan, SeedPlan, find_seed_plan
from planner_np.seed.task_tables import task_tables

__all__ = ["SEED_VERSION", "NoSeedPlan", "SeedPlan", "find_seed_plan", "task_tables"]
