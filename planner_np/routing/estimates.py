"""Quick guesses of how long a transit takes, without looking for its route."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.geometry.poses import Pose, drive, norm, pose_of
from planner_np.motion.cost_to_go import CostToGo, aim_field, room_at, way_to_go
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import Push, push_length, release_pose
from planner_np.motion.segments import Segment, final_pose
from planner_np.motion.world import DISTANT
from planner_np.routing.heuristic import Lengths, free_length

CONTENDERS = 4  # robots that are compared for a push, since the nearest may face the wrong way


@kernel
def free_transit_seconds(kind: RobotKind, lengths: Lengths, rest: Pose, contact: Pose) -> float:
    """Seconds from a resting pose to first contact; seldom more than the truth."""
    spare = max(0.0, kind.max_reverse - kind.run_in)
    length = free_length(lengths, kind, rest, drive(contact, 0.0, -kind.run_in), spare)
    return (length + kind.run_in) / kind.transit_speed + kind.reversal_pause


@entry
def guess_transfers(
    kind: RobotKind,
    lengths: Lengths,
    rest: Pose,
    transfers: NDArray[Push],
    seconds: NDArray[np.float64],
) -> None:
    """Write the time of each row of pushes, for a robot that comes from `rest`."""
    for row in range(len(transfers)):
        pose, seconds[row] = rest, 0.0
        for column in range(transfers.shape[1]):
            push = transfers[row, column]
            if push.count:
                seconds[row] += free_transit_seconds(kind, lengths, pose, pose_of(push))
                seconds[row] += push_length(push) / kind.push_speed
                pose = drive(release_pose(push), 0.0, -kind.run_in)


@entry
def guess_arrivals(
    cost_to_go: CostToGo,
    kind: RobotKind,
    lengths: Lengths,
    rests: NDArray[Segment],
    waits: NDArray[np.float64],
    place: complex,
    pushes: NDArray[Push],
    seconds: NDArray[np.float64],
) -> int:
    """Write `seconds[push, robot]` until contact with the object at `place`, waits included.

    The robots, of one kind, are sorted by when they would come in a straight line. Returns how many
    were looked at: a few, and more only while obstacles keep all of those away for longer.
    """
    soonest = math.inf
    for robot in range(len(rests)):
        rest, wait = rests[robot], waits[robot]
        straight = norm(rest.centre - place)
        if robot >= CONTENDERS and wait + straight / kind.transit_speed >= soonest:
            return robot
        if not _is_in_sight(cost_to_go, kind.half_width, rest.centre, place):
            aim_field(cost_to_go, place, kind.half_width, 0)
            way = min(way_to_go(cost_to_go, rest.centre), DISTANT)
            wait += max(0.0, way - straight) / kind.transit_speed
        soonest = min(soonest, wait + straight / kind.transit_speed)
        for row in range(len(pushes)):
            transit = free_transit_seconds(kind, lengths, final_pose(rest), pose_of(pushes[row]))
            seconds[row, robot] = wait + transit
    return len(rests)


@kernel
def _is_in_sight(cost_to_go: CostToGo, half_width: float, start: complex, goal: complex) -> bool:
    """Whether the straight line has room for a robot, which saves a search of the grid."""
    length, done = norm(goal - start), 0.0
    while len(cost_to_go.tree) and done < length:
        room = room_at(cost_to_go, start + (goal - start) * (done / length))
        if room < half_width:
            return False
        done += room
    return True
