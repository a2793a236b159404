"""Whether a plan is valid, and how short one can be. Shares no kernel with the planner."""
