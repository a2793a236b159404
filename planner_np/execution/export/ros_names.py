"""A scene's names, as ROS allows them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable


def namespaces(robots: Iterable[str]) -> dict[str, str]:
    """A distinct ROS name for each robot: its own, wherever ROS allows that."""
    wanted = {robot: _ros_name(robot) for robot in robots}
    taken = {name for robot, name in wanted.items() if name == robot}
    for robot, name in wanted.items():
        if name != robot:
            suffix = 1
            while wanted[robot] in taken:
                suffix += 1
                wanted[robot] = f"{name}_{suffix}"
            taken.add(wanted[robot])
    return wanted


def _ros_name(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    joined = "_".join(re.findall("[A-Za-z0-9]+", letters))
    return joined if joined[:1].isalpha() else f"car{joined}"
