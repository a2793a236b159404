"""Where every body is at every time, and when it is safe for one more to pass."""
