import json

import pytest

from planner_np.base.errors import InputError
from planner_np.files import load_scenes


@pytest.fixture
def data():
    """A clean scene, as its file holds it."""
    return {
        "name": "café",
        "workspace": {"width": 4.5, "height": 5.5},
        "goal_tolerance": 0.01,
        "robots": [{"name": "Zoë", "start": [0.5, 0.4, 0.3]}],
        "objects": [
            {"name": "crate", "start": [2, 2, 0], "goal": [3.5, 4, 0.8]},
            {"name": "tray", "start": [3, 2, 0], "goal": [1, 4], "size": [0.3, 0.15]},
        ],
    }


@pytest.fixture
def write(tmp_path):
    """Save bytes, text, or anything else as JSON, and return the path."""

    def write(content, name="scene.txt"):
        if not isinstance(content, str | bytes):
            content = json.dumps(content, indent=1, ensure_ascii=False)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def refusal(write):
    """The message with which a reader refuses some content. It always names the file."""

    def refusal(content, read=load_scenes):
        path = write(content)
        with pytest.raises(InputError) as caught:
            read(path)
        assert all(
            line.startswith((str(path), "and more")) for line in str(caught.value).split("\n")
        )
        return str(caught.value)

    return refusal
