"""The closed loop: believe poses or not, correct small errors, and replan on large ones."""
