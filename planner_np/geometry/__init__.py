"""Compiled planar geometry: poses, shortest curves for cars, and gaps between polygons."""
