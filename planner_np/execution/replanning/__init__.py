"""A plan for the rest of a job, from poses as they are measured."""
