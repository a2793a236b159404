"""The plan that the search holds. It is always valid, and is edited by making a new one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats, Record
from planner_np.motion.segments import Segment


class Assignment(Record):
    push: int  # in the library
    object: int  # for a homing, the robot's own body
    robot: int
    contact: float
    release: float
    priority: float  # roughly a time; planning in this order tends to give the same plan again


@dataclass(frozen=True)
class Solution:
    assignments: NDArray[Assignment]  # in order of first contact
    motion: NDArray[Segment]  # body by body, in order of time; each body's first is its start

    @classmethod
    def of(cls, assignments: NDArray[Assignment], motion: NDArray[Segment]) -> Solution:
        """From records in any order."""
        motion = motion.take(np.lexsort((motion["end"], motion["body"])))
        return cls(assignments[np.argsort(assignments["contact"], kind="stable")], motion)

    @property
    def makespan(self) -> float:
        return float(self.assignments["release"].max(initial=0.0))

    def finishes(self, robots: int) -> Floats:
        """When each robot's last push or homing ends."""
        finishes = np.zeros(robots)
        np.maximum.at(finishes, self.assignments["robot"], self.assignments["release"])
        return finishes

    def by_priority(self) -> NDArray[Assignment]:
        """As far as that keeps each robot's own order."""
        made = self.assignments
        ranked = made[np.argsort(made["priority"], kind="stable")]
        own_order = np.argsort(made["robot"], kind="stable")
        ranked[np.argsort(ranked["robot"], kind="stable")] = made[own_order]
        return ranked


def assignments_of(
    pushes: NDArray[np.int64], objects: NDArray[np.int64], facts: NDArray[np.void]
) -> NDArray[Assignment]:
    """For steps that were planned in this order."""
    made = np.zeros(len(pushes), Assignment)
    made["push"], made["object"], made["priority"] = pushes, objects, np.sort(facts["contact"])
    for name in ("robot", "contact", "release"):
        made[name] = facts[name]
    return made
