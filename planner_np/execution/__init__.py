"""Carrying out a plan: path tracking, passing order, physics, and export to real cars."""
