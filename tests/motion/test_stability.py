import numpy as np
import pytest

from planner_np.model.parts import RobotModel
from planner_np.motion.stability import MARGIN, SLIDING_MARGIN, holding_radius


def radius(length, width, **settings):
    """Of a rectangle whose face of `width` lies on the bumper."""
    model = RobotModel(**settings)
    outline = model.front + np.array([0.5j, -0.5j, -0.5j, 0.5j]) * width + [0, 0, length, length]
    return holding_radius((outline[0], outline[1]), outline.mean(), outline, model)


def test_the_papers_car_keeps_its_radius_with_a_default_square():
    assert radius(0.15, 0.15) == radius(0.15, 0.15, bumper_friction=0.6) == radius(0.3, 0.3) == 1.43


@pytest.mark.parametrize(("front", "push_radius"), [(0.25, 0.6), (0.36, 0.4), (1.0, 1.43)])
def test_a_push_radius_at_which_the_load_would_slide_is_not_believed(front, push_radius):
    found = radius(0.15, 0.15, front=front, push_radius=push_radius)
    assert found == pytest.approx(SLIDING_MARGIN * (front + 0.075) / 0.6)


def test_a_rectangle_needs_wider_turns_on_its_short_face_only():
    assert radius(0.1, 0.3) == RobotModel().push_radius
    assert radius(0.3, 0.1) == pytest.approx(MARGIN * (0.15 * 0.51 + 0.025) / 0.05)


def test_a_slippery_bumper_keeps_the_force_in_its_cone():
    assert radius(0.15, 0.15, bumper_friction=0.2) == pytest.approx(SLIDING_MARGIN * 0.435 / 0.2)


def test_a_face_grips_only_as_far_as_the_bumper_reaches():
    assert radius(1, 1) == pytest.approx(MARGIN * (0.5 * 0.86 + 0.5) / 0.1375)
