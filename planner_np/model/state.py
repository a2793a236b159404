"""A job that is under way. A scene is the state in which nothing has happened yet."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from planner_np.model.parts import SceneFields
from planner_np.model.scene import Scene

Kind = TypeVar("Kind", bound=Scene)


class BackOff(NamedTuple):
    """How a robot gets clear of an object at its bumper."""

    item: int
    metres: float


class State(Scene):
    """A scene with what its poses do not tell, by the robots' names."""

    reversed: Mapping[str, float]  # metres since each one's last push
    # Such a robot pushes on, or else backs off first. It is not excused from the clearance.
    docked: Mapping[str, BackOff]


def amended(scene: SceneFields, kind: type[Kind], **parts: Any) -> Kind:
    """A copy with other parts, and with no validation, for which a running job has no time."""
    found = object.__new__(kind)
    vars(found).update(vars(scene), **parts)
    return found
