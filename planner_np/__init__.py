"""Scenes, plans and the geometric planner. Never imports JAX, so workers start light."""

from importlib import import_module

from planner_np.base import hooks

hooks.notebook_picture = lambda plan: import_module("planner_np.view").to_html(plan)
hooks.read_map = lambda path: import_module("planner_np.files").load_map(path)
