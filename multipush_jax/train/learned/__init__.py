"""Training of the networks over pushes: rounds of gathering experience and fitting to it."""
