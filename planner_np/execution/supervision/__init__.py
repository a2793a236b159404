"""The closed loop: believe poses or not, correct small errors, and repair the plan otherwise."""
