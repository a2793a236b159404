"""The paper's ten features of a candidate assignment, for all candidates at once."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from multipush_jax.process.padding import Instance
from multipush_jax.process.pseudo_schedule import PseudoSchedule, arrivals, overlap


class Features(NamedTuple):
    """In the paper's order. Each broadcasts to (n, m): a value for every robot and task."""

    extension: Array  # of the pseudo-schedule's makespan
    margin: Array  # by which the task ends ahead of that makespan
    transit: Array  # free-space time to the pushing pose
    delay: Array  # of the robot behind the earliest free one
    spread: Array  # of the availabilities after the assignment
    object_blockage: Array  # objects on the corridor
    traffic: Array  # overlap with assigned paths
    robot_blockage: Array  # idle robots on the corridor
    boundary: Array  # proximity to it
    blocked_transits: Array  # undelivered objects that obstruct the seed's transit


def features(instance: Instance, schedule: PseudoSchedule) -> Features:
    """The features of assigning each task to each robot next."""
    n, _ = instance.shape
    arrival = arrivals(instance, schedule)
    completion = arrival + instance.duration
    makespan = schedule.available.max()
    available = jnp.where(instance.is_robot, schedule.available, jnp.inf)
    is_other = ~jnp.eye(n, dtype=bool)
    earliest_other = reduce(jnp.minimum, jnp.where(is_other, available[:, None], jnp.inf))[:, None]

    # A Python loop, so that XLA fuses this sum with the scores.
    in_the_way = instance.rest_blockage[schedule.rest]
    robot_blockage = jnp.zeros_like(arrival)
    for robot in range(n):
        resting = overlap(instance, arrival, schedule.available[robot], jnp.inf)
        robot_blockage += is_other[:, robot, None] * in_the_way[robot] * resting

    return Features(
        extension=jnp.maximum(completion - makespan, 0),
        margin=jnp.maximum(makespan - completion, 0),
        transit=instance.transit[schedule.rest],
        delay=(schedule.available - available.min())[:, None],
        spread=jnp.maximum(makespan, completion) - jnp.minimum(earliest_other, completion),
        object_blockage=schedule.blockage[None],
        traffic=schedule.traffic,
        robot_blockage=robot_blockage,
        boundary=instance.boundary[None],
        blocked_transits=schedule.blocked_transits[None],
    )
