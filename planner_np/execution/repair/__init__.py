"""Plans for a job that is under way, from poses as they are measured."""
