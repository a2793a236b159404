"""A shape for each robot, by which it is known where colours are lost, as in a grey print."""

from __future__ import annotations

import numpy as np

from planner_np.model.frames import Floats


def _star(*radii: float, times: int) -> Floats:
    """Corners evenly spaced round the origin, with those radii in turn."""
    angles = np.linspace(0, 2 * np.pi, len(radii) * times, endpoint=False)
    return np.tile(radii, times)[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])


# A badge turns with its robot, so none is another one turned, or looks like an arrowhead. There are
# fewer than colours, so that a pair of the two does not soon repeat.
BADGES = (
    _star(0.85, times=16),
    _star(1.0, times=4),
    _star(1.15, 0.5, times=5),
    _star(1.15, 0.4, times=4),
    np.array([(0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)]),
    np.array([(1.0, 0.35), (-1.0, 0.35), (-1.0, -0.35), (1.0, -0.35)]),
)
