"""A scene as kernels see it: its bodies and obstacles, and the arcs that they move along."""
