"""A plan's trajectories, as files for other controllers."""
