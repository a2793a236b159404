"""Open the link that a config file asks for. Each version's library is imported only if needed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from planner_np.execution.guards import require_extra

if TYPE_CHECKING:
    from planner_np.execution.live.link import Link
    from planner_np.execution.live.rig import Rig


@contextmanager
def connect(rig: Rig, node: str) -> Iterator[Link]:
    require_extra("rosbags", "ros")
    link: Link
    if rig.ros == 1:
        from planner_np.execution.live.ros1 import Ros1Link

        link = Ros1Link(node, rig.master, rig.local)
    else:
        require_extra("cyclonedds", "ros")
        from planner_np.execution.live.ros2 import Ros2Link

        link = Ros2Link(rig.domain, rig.local)
    with closing(link):
        yield link
