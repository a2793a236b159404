"""Quick guesses of how long a transit takes, without looking for its route."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.geometry.poses import Pose, drive, pose_of
from planner_np.motion.heuristic import Lengths, free_length
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Push, push_length, release_pose
from planner_np.motion.spells import Spell, final_pose


@kernel
def transit_guess(rules: Rules, lengths: Lengths, rest: Pose, contact: Pose) -> float:
    """Seconds from a resting pose to first contact; seldom more than the truth."""
    length = free_length(lengths, rest, drive(contact, 0.0, -rules.run), rules.transit_radius)
    return (length + rules.run) / rules.transit_speed + rules.reversal_pause


@entry
def guess_transfers(
    rules: Rules,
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
                seconds[row] += transit_guess(rules, lengths, pose, pose_of(push))
                seconds[row] += push_length(push) / rules.push_speed
                pose = drive(release_pose(push), 0.0, -rules.run)


@entry
def guess_transits(
    rules: Rules,
    lengths: Lengths,
    rests: NDArray[Spell],
    pushes: NDArray[Push],
    seconds: NDArray[np.float64],
) -> None:
    """Write `seconds[push, rest]`, until a robot that comes from there makes contact."""
    for row in range(len(pushes)):
        for column in range(len(rests)):
            rest, contact = final_pose(rests[column]), pose_of(pushes[row])
            seconds[row, column] = transit_guess(rules, lengths, rest, contact)
