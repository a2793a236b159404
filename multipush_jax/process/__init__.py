"""The paper's decision process: its state, its steps and its features."""
