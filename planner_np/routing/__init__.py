"""Paths between poses: analytic curves, and one Hybrid A* for all that they cannot do."""
