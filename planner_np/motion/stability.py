"""How tightly a push may turn before its load slides off the bumper or pivots on it.

This is the stable pushing of Lynch and Mason (1996). To stay put, the load needs a force that lies
within the bumper's friction cone, on a line that passes through the part of the face in contact.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from planner_np.model.parts import DEFAULT_SIZE, RobotModel

USUAL_FRICTION = 0.6  # rubber on cardboard
MARGIN = 1.4  # a tracker corrects by turning a quarter tighter, and friction is never known exactly


def holding_radius(
    face: tuple[complex, complex],
    centroid: complex,
    outline: NDArray[np.complex128],
    model: RobotModel,
) -> float:
    """The least radius at which a load keeps its grip; never below `model.push_radius`.

    All points are in the frame of the pusher's rear axle. A model that states no friction is taken
    at its word that `push_radius` holds a square of the default size.
    """
    support = float(np.abs(outline - centroid).max())
    sides = (*(abs(corner.imag - centroid.imag) for corner in face), model.width / 2)
    friction, margin = model.bumper_friction or USUAL_FRICTION, MARGIN
    needed = _slipping_radius(model, friction, centroid.real - face[0].real, min(sides), support)
    if model.bumper_friction is None:
        half = DEFAULT_SIZE / 2
        square = _slipping_radius(model, friction, half, min(half, model.width / 2), half * 2**0.5)
        margin = min(margin, (1 - 1e-6) * model.push_radius / square)
    return max(model.push_radius, margin * needed)


def _slipping_radius(
    model: RobotModel, friction: float, depth: float, side: float, support: float
) -> float:
    """For a centroid `depth` ahead of the bumper, with `side` of contact on either hand.

    How the weight is spread is unknown, so it is taken to stand as far out as it can, `support`
    from the centroid, where it resists turning most.
    """
    ahead = model.front + depth
    return max(ahead / friction, (depth * ahead + support**2) / side)
