"""The prioritized planner: from a sequence of pushes to a timetable."""
