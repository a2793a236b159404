"""The prioritized planner: transits and pushes in space and time, around those already planned."""
