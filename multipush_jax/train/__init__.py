"""Training by the paper's protocol: behaviour cloning, then REINFORCE."""
