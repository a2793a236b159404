"""Scenes, plans and the geometric planner. Never imports JAX, so workers start light."""
