"""Networks, their rollouts and their checkpoints."""
