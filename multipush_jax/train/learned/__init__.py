"""Training of the network over pushes: rounds of gathering experience and fitting to it."""
