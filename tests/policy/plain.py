"""Synthetic tables, and the paper's definitions as plain loops to compare with."""

import numpy as np

from planner_np.model.tables import TaskTables


def random_tables(tasks, robots, seed=0):
    rng = np.random.default_rng(seed)

    def sparse(*shape):
        return rng.random(shape) * (rng.random(shape) < 0.4)

    return TaskTables(
        transit=rng.uniform(5, 30, (tasks + robots, tasks)),
        duration=rng.uniform(10, 50, tasks),
        precedes=np.triu(rng.random((tasks, tasks)) * tasks < 2, 1),
        start_blockage=sparse(tasks, tasks),
        goal_blockage=sparse(tasks, tasks),
        fixed_blockage=sparse(tasks),
        rest_blockage=sparse(tasks + robots, tasks),
        corridor=sparse(tasks, tasks),
        boundary=rng.random(tasks),
        blocks_transit=np.triu(rng.random((tasks, tasks)) < 0.2, 1),
        allowed=np.ones((robots, tasks), bool),
    )


def plain_candidates(tables, assignments):
    """The ten features of each admissible (task, robot), after the given assignments."""
    tasks, robots = range(tables.tasks), range(tables.robots)
    available = [0.0 for _ in robots]
    rest = [tables.tasks + robot for robot in robots]
    windows = {}
    for task, robot in assignments:
        begin = available[robot] + tables.transit[rest[robot], task]
        windows[task] = begin, begin + tables.duration[task]
        available[robot], rest[robot] = windows[task][1], task
    waiting = [task for task in tasks if task not in windows]

    def features(task, robot):
        transit = tables.transit[rest[robot], task]
        begin = available[robot] + transit
        end = begin + tables.duration[task]
        after = [end if other == robot else available[other] for other in robots]

        def overlap(start, stop):
            return max(0, min(end, stop) - max(begin, start)) / (end - begin)

        times = [
            max(0, end - max(available)),
            max(0, max(available) - end),
            transit,
            available[robot] - min(available),
            max(after) - min(after),
        ]
        return [
            *(time / tables.duration.mean() for time in times),
            tables.fixed_blockage[task]
            + sum(tables.goal_blockage[other, task] for other in windows)
            + sum(tables.start_blockage[other, task] for other in waiting if other != task),
            sum(tables.corridor[other, task] * overlap(*windows[other]) for other in windows),
            sum(
                tables.rest_blockage[rest[other], task] * overlap(available[other], np.inf)
                for other in robots
                if other != robot
            ),
            tables.boundary[task],
            sum(tables.blocks_transit[other, task] for other in waiting),
        ]

    ready = [task for task in waiting if not tables.precedes[waiting, task].any()]
    return {(task, robot): features(task, robot) for task in ready for robot in robots}


def plain_probability(policy, tables, sequence):
    probability = 1.0
    for step, action in enumerate(sequence):
        weights = {}
        for candidate, values in plain_candidates(tables, sequence[:step]).items():
            hidden = np.array(values) @ policy["kernel"] + policy["bias"]
            scores = np.where(hidden > 0, hidden, 0.1 * hidden) @ policy["readout"]
            weights[candidate] = np.exp(scores)
        probability *= weights.get(tuple(action), 0) / sum(weights.values())
    return probability


def random_policy(seed=0):
    """Weights large enough that the choices are far from uniform."""
    rng = np.random.default_rng(seed)
    shapes = {"kernel": (10, 8), "bias": (8,), "readout": (8,)}
    return {name: rng.normal(0, 0.7, shape).astype(np.float32) for name, shape in shapes.items()}
