import pytest

from planner_np.base.spelling import near_spellings

KNOWN = ("push_radius", "transit_radius", "after", "goal", "size", "min_speed", "robot1", "mo")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("pushRadius", "push_radius"),
        ("push-radious", "push_radius"),
        ("aftr", "after"),
        ("gaol", "goal"),
        ("sise", "size"),
        ("Robot_1", "robot1"),
    ],
)
def test_a_slip_finds_its_word(typed, meant):
    assert near_spellings(typed, KNOWN) == [meant]


@pytest.mark.parametrize(
    "typed", ["radius", "diameter", "turn_radius", "max_speed", "speed", "robot2", "go", ""]
)
def test_another_word_is_no_misspelling(typed):
    assert near_spellings(typed, KNOWN) == []
