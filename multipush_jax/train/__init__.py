"""Training: of the paper's policy, by behaviour cloning and then REINFORCE, and of `learned`."""
