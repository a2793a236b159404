"""The lengths that execution needs of a robot or a team, whatever the drive."""

from __future__ import annotations

import math

from planner_np.model.parts import MUSHR, RobotModel, SceneFields

USUAL_NOISE = 0.002  # metres, of motion capture
ROUGHEST = 10  # times that, beyond which longer averages would only add delay
TRACK = 0.8  # distance between left and right wheels, as a share of the robot's width
SAME_SCALE = 2.0  # a differential drive within this factor of a MuSHR's size is treated as one


def scale_of(model: RobotModel) -> float:
    """The factor on lengths that are given for a MuSHR."""
    if not model.is_differential:
        return model.wheelbase / MUSHR.wheelbase
    size = _diagonal(model) / _diagonal(MUSHR)
    return min(max(1.0, size / SAME_SCALE), size * SAME_SCALE)


def team_scale(scene: SceneFields) -> float:
    """The same for what robots share, such as objects: as near to 1 as the team's range allows."""
    scales = list(map(scale_of, scene.models))
    return min(max(1.0, min(scales)), max(scales))


def smoothing(noise: float) -> float:
    """The factor on the times over which poses are averaged, against usual motion capture."""
    return math.sqrt(min(max(1.0, noise / USUAL_NOISE), ROUGHEST))


def wheelbase_of(model: RobotModel) -> float:
    """A car's own, or that of a car at a differential drive's scale."""
    return MUSHR.wheelbase * scale_of(model) if model.is_differential else model.wheelbase


def half_track(model: RobotModel) -> float:
    """Metres that each wheel rolls for a radian of a turn in place."""
    return TRACK * model.width / 2


def load_radius(model: RobotModel) -> float:
    """The tightest circle on which the robot may take a load along."""
    return model.push_radius if model.is_differential else model.transit_radius


def _diagonal(model: RobotModel) -> float:
    return math.hypot(model.front + model.rear, model.width)
