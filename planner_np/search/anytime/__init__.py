"""Beyond the paper: choose pushes, order and robots together, for as long as the budget lasts."""
