"""How tightly a push may turn before its load slides off the bumper or pivots on it.

This is the stable pushing of Lynch and Mason (1996). To stay put, the load needs a force that lies
within the bumper's friction cone, on a line that passes through the part of the face in contact.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from planner_np.model.parts import RobotModel

USUAL_FRICTION = 0.6  # rubber on cardboard
MARGIN = 1.4  # a tracker corrects by turning a quarter tighter, and friction is never known exactly
SLIDING_MARGIN = 1.65  # in MuJoCo a load creeps along the bumper well before friction gives out


def holding_radius(
    face: tuple[complex, complex],
    centroid: complex,
    outline: NDArray[np.complex128],
    model: RobotModel,
) -> float:
    """The least radius at which a load keeps its grip; never below `model.push_radius`.

    All points are in the frame of the pusher's rear axle. How the weight is spread is unknown, so
    it is taken to stand as far from the centroid as it can, where it resists turning most.
    """
    support = float(np.abs(outline - centroid).max())
    side = min(*(abs(corner.imag - centroid.imag) for corner in face), model.width / 2)
    depth = centroid.real - face[0].real
    ahead = model.front + depth
    sliding = ahead / (model.bumper_friction or USUAL_FRICTION)
    pivoting = (depth * ahead + support**2) / side
    return max(model.push_radius, SLIDING_MARGIN * sliding, MARGIN * pivoting)
