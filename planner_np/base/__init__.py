"""What every layer stands on: errors, safe writing, caches, budgets and compiling."""
