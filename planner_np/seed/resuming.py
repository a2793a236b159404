"""Begin a plan with the pushes of an old one, as far as they still work."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.motion.paths import Push, Route
from planner_np.motion.segments import NOBODY
from planner_np.seed.deliveries import Ranking, next_deliveries
from planner_np.seed.trial import Delivery, TrialSchedule


class OldTask(NamedTuple):
    """One robot's successive pushes of one object, or its homing."""

    item: int  # for a homing, the robot's own body
    robot: int  # NOBODY if it may no longer make them
    pushes: NDArray[Push]  # none, if the object is now too far from them
    routes: NDArray[Route]
    is_last: bool  # of its object
    begins: float  # in the old plan
    ends: float


def resume(trial: TrialSchedule, tasks: list[OldTask]) -> list[Delivery]:
    """Carry the tasks out in turn. One that fails gives way to a new delivery of its object."""
    waiting, done = [task for task in tasks if task.item < trial.graph.objects], list[Delivery]()
    trial.old_homings = {t.robot: t.routes for t in tasks if t.item >= trial.graph.objects}
    while waiting and not trial.is_over:
        first = waiting[0]
        if found := _first_that_works(trial, waiting) or _repeated(trial, first, search=True):
            task, delivery = found
            waiting = [each for each in waiting if each is not task]
            done.append(delivery)
        else:
            waiting = [each for each in waiting if each.item != first.item]
            done += _delivered(trial, first.item)
    return done


def _first_that_works(
    trial: TrialSchedule, waiting: list[OldTask]
) -> tuple[OldTask, Delivery] | None:
    """Of tasks that were under way together, any may have to be planned first."""
    robots, items = set[int](), set[int]()
    for task in waiting:
        if task.begins > waiting[0].ends:
            break
        is_next = task.robot not in robots and task.item not in items
        if is_next and (found := _repeated(trial, task, search=False)):
            return found
        robots.add(task.robot)
        items.add(task.item)
    return None


def _repeated(trial: TrialSchedule, task: OldTask, search: bool) -> tuple[OldTask, Delivery] | None:
    """By its own robot. With a `search`, by any."""
    schedule, base = trial.schedule, trial.schedule.length
    if not len(task.pushes):
        return None
    effort = int(search)
    if task.robot == NOBODY or not schedule.extend(task.pushes, task.robot, task.routes, effort):
        schedule.truncate(base)
        if not (search and trial.push(task.pushes)):
            schedule.truncate(base)
            return None
    return task, trial.since(base)._replace(item=task.item if task.is_last else NOBODY)


def _delivered(trial: TrialSchedule, item: int) -> list[Delivery]:
    """At once, if it has yet to be, and nothing else need be moved for it."""
    graph = trial.graph
    if graph.is_delivered(item) or graph.world.after[item]:
        return []
    ranking = Ranking(np.array([item]), np.zeros(1), np.zeros(1))
    efforts, nothing = np.ones(graph.objects, np.int64), np.zeros(graph.objects, bool)
    delivery = next(next_deliveries(trial, ranking, efforts, nothing, nothing), None)
    base = trial.schedule.length
    if delivery and trial.repeat(delivery):
        return [delivery]
    trial.schedule.truncate(base)
    return []
