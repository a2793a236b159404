"""The push-traversability graph: how each object can get to its goal, and where that is."""
