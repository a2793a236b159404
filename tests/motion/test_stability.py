import numpy as np
import pytest

from planner_np.model.parts import RobotModel
from planner_np.motion.stability import MARGIN, holding_radius


def radius(length, width, **settings):
    """Of a rectangle whose face of `width` lies on the bumper."""
    model = RobotModel(**settings)
    outline = model.front + np.array([0.5j, -0.5j, -0.5j, 0.5j]) * width + [0, 0, length, length]
    return holding_radius((outline[0], outline[1]), outline.mean(), outline, model)


@pytest.mark.parametrize(
    "settings", [{}, {"bumper_friction": 0.6}, {"push_radius": 0.4}, {"front": 1.0}], ids=str
)
def test_default_squares_keep_the_push_radius(settings):
    assert radius(0.15, 0.15, **settings) == RobotModel(**settings).push_radius


def test_a_rectangle_needs_wider_turns_on_its_short_face_only():
    assert radius(0.1, 0.3) == RobotModel().push_radius
    assert radius(0.3, 0.1) == pytest.approx(MARGIN * (0.15 * 0.51 + 0.025) / 0.05)


def test_a_slippery_bumper_keeps_the_force_in_its_cone():
    assert radius(0.15, 0.15, bumper_friction=0.2) == pytest.approx(MARGIN * 0.435 / 0.2)


def test_a_face_grips_only_as_far_as_the_bumper_reaches():
    assert radius(1, 1) == pytest.approx(MARGIN * (0.5 * 0.86 + 0.5) / 0.1375)
