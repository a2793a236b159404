"""One robot along its part of a plan: path tracking, and the order in which robots pass."""
