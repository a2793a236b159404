"""From a seed plan to a team's plan: the verifier, the methods and the solver."""
