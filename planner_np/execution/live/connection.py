"""Open the link that a config file asks for. Each version's library is imported only if needed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from planner_np.execution.guards import require_extra

if TYPE_CHECKING:
    from planner_np.execution.live.config import LabConfig
    from planner_np.execution.live.link import Link


@contextmanager
def connect(lab: LabConfig, node: str) -> Iterator[Link]:
    require_extra("rosbags", "ros")
    link: Link
    if lab.ros == 1:
        from planner_np.execution.live.ros1 import Ros1Link

        link = Ros1Link(node, lab.master, lab.local)
    else:
        require_extra("cyclonedds", "ros")
        from planner_np.execution.live.ros2 import Ros2Link

        link = Ros2Link(lab.domain, lab.local)
    with closing(link):
        yield link
