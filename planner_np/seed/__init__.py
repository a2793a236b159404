"""ReloPush-BOSS: a first way to do the job, for one robot or for the team."""

from planner_np.seed.seed_plan import (
    SEED_VERSION,
    NoSeedPlan,
    SeedPlan,
    find_seed_plan,
    needs_whole_team,
)

__all__ = ["SEED_VERSION", "NoSeedPlan", "SeedPlan", "find_seed_plan", "needs_whole_team"]
