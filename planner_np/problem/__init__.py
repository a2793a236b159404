"""The problem that every method solves: the pushes on offer, what blocks what, and transit times."""
