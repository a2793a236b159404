"""Planar poses in NumPy. A pose is `(..., 3)`: x, y and yaw. Leading axes broadcast."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Points = NDArray[np.complex128]


def as_points(coordinates: ArrayLike) -> Points:
    """Points or poses, by their x and y, as complex numbers."""
    pairs = np.asarray(coordinates, float)
    return pairs[..., 0] + 1j * pairs[..., 1]


def compose(frame: ArrayLike, local: ArrayLike) -> Floats:
    """The world pose of something that lies at `local` as seen from `frame`."""
    base, step = np.asarray(frame, float), np.asarray(local, float)
    shift = (step[..., 0] + 1j * step[..., 1]) * np.exp(1j * base[..., 2])
    return base + np.stack(np.broadcast_arrays(shift.real, shift.imag, step[..., 2]), -1)


def seen_from(frame: ArrayLike, pose: ArrayLike) -> Floats:
    """The world pose `pose` in the coordinates of `frame`; the inverse of `compose`."""
    base = np.asarray(frame, float)
    step = np.asarray(pose, float) - base
    shift = (step[..., 0] + 1j * step[..., 1]) * np.exp(-1j * base[..., 2])
    return np.stack([shift.real, shift.imag, step[..., 2]], -1)


def arc(curvature: ArrayLike, length: ArrayLike, spin: ArrayLike = 0.0) -> Floats:
    """Where an arc ends, as seen from its start. A turn in place has only a `spin`."""
    turn = np.multiply(curvature, length)
    # The chord's form stays exact as the curvature goes to zero.
    chord = np.sinc(turn / (2 * np.pi)) * np.exp(0.5j * turn) * length
    return np.stack([chord.real, chord.imag, turn + spin], -1)


def place(points: ArrayLike, pose: ArrayLike) -> Floats:
    """World coordinates of a body's `(..., points, 2)` when the body is at `pose`."""
    local, base = np.asarray(points, float), np.asarray(pose, float)[..., None, :]
    turned = (local[..., 0] + 1j * local[..., 1]) * np.exp(1j * base[..., 2])
    return base[..., :2] + np.stack([turned.real, turned.imag], -1)
