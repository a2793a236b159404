"""The tracker's optimal control problem: steering over the next two wheelbases of path.

Lengths are in wheelbases and the control is the tangent of the steering angle, so one problem
serves every vehicle. Near the path, offset' = heading error and heading error' = control - the
path's own, with derivatives by distance. Unlike a model in time this stays controllable at a
standstill, and reversing only flips the sign of the heading error.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

STEPS = 16
STEP = 1 / 8
HEADING_WEIGHT = 0.5  # against the offset; a load rides ahead of the axle, so heading matters
EFFORT_WEIGHT = 0.1  # lower tracks tighter, and turns more of the pose noise into steering


class SteeringProblem:
    """A quadratic program whose matrices never change, so they are factored once."""

    def __init__(self) -> None:
        identity = np.eye(STEPS)
        steps = np.arange(1, STEPS + 1)
        # Predicted errors, by the control in excess of the path's and by the present errors.
        heading = STEP * np.tri(STEPS)
        lateral = STEP * heading * (steps[:, None] - steps + 0.5)
        heading_drift = np.column_stack([np.zeros(STEPS), np.ones(STEPS)])
        lateral_drift = np.column_stack([np.ones(STEPS), STEP * steps])
        hessian = (
            lateral.T @ lateral + HEADING_WEIGHT * heading.T @ heading + EFFORT_WEIGHT * identity
        )
        gradient = lateral.T @ lateral_drift + HEADING_WEIGHT * heading.T @ heading_drift
        self._feedback = -np.linalg.solve(hessian, gradient)
        self._whitening = np.linalg.inv(np.linalg.cholesky(hessian)).T
        change = identity - np.eye(STEPS, k=-1)
        self._limited = np.vstack([identity, -identity, change, -change])
        self._dual = -np.vstack([(self._limited @ self._whitening).T, np.zeros(4 * STEPS)])
        self._target = np.eye(STEPS + 1)[-1]

    def solve(
        self,
        errors: tuple[float, float],
        reference: NDArray[np.float64],
        current: float,
        max_control: float,
        max_change: float,
    ) -> NDArray[np.float64]:
        """The best controls, given the (offset, heading) errors and the path's own controls."""
        free = reference + self._feedback @ errors
        current = min(max(current, -max_control), max_control)
        slack = -(self._limited @ free)
        slack[: 2 * STEPS] += max_control
        slack[2 * STEPS :] += max_change
        slack[2 * STEPS] += current
        slack[3 * STEPS] -= current
        if slack.min() >= 0:
            return free
        # Whitened, this asks for a polytope's nearest point, which is a non-negative least
        # squares problem (Lawson and Hanson's least distance programming).
        self._dual[-1] = -slack
        residual = self._dual @ nnls(self._dual, self._target)[0] - self._target
        return free - self._whitening @ residual[:-1] / residual[-1]
