"""From one robot's seed to a team's plan, by the paper's methods."""

from planner_np.team.verifier import Outcome, Verifier

__all__ = ["Outcome", "Verifier"]
