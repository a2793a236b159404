"""The planner's half of `learned`: tables for a policy over pushes, and verifying its offers."""
