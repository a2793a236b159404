"""The problem that all methods solve: pushes on offer, what waits for what, and transit times."""
