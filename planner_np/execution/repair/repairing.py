"""Repair a course while the team drives it.

The robots are committed to a little more of it, none of which depends on another's. So the rest is
planned from a standstill at the end of that, and the passing order joins the two.
"""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from planner_np.base.errors import InputError
from planner_np.execution.control.course import Course
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import bodies_of, moved_to
from planner_np.execution.repair.deviations import Deviations
from planner_np.execution.repair.measured import Measured
from planner_np.execution.repair.patching import patched
from planner_np.execution.repair.request import Floor, Repair, Request, allowed, unpickled
from planner_np.execution.repair.rest import Effort
from planner_np.execution.repair.salvage import Salvaged, salvage
from planner_np.execution.tolerances import LEFT_LYING, TRUST, Tolerance, robot_arrivals
from planner_np.model.goals import goals_taken
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene
from planner_np.model.state import amended
from planner_np.search.options import Options
from planner_np.search.warming import warm_up

IMPROVING = 0.2  # of the time limit, after which any plan will do
# A first plan is improved for longer if it exceeds the old by this factor, and these seconds.
TOO_LONG, ONE_MORE = 1.25, 45.0
HUGE = 200  # objects still to push; with more, the whole job takes longer than a first attempt
LARGE = 40  # objects still to push; with more, it is quicker to keep all but a window of the plan


def repair(request: Request) -> Repair | None:
    """`None` if it is worth another attempt."""
    warm_up()
    began, old = time.perf_counter(), request.course
    before, floor = unpickled(request.before), unpickled(request.floor)
    scene, rest = floor.scene, old.after(request.committed)
    poses = rest.poses() | request.measured
    still = Course.resting(scene, poses)
    deviations = Deviations(before, floor, rest, rest := rest.among(still), request.measured)
    poses = still.poses()
    if not deviations:
        kept = old.after(request.progress).among(still)
        return Repair(kept.with_starts(request.measured), request.deferred, is_needed=False)

    pause = max(model.reversal_pause for model in scene.models)
    committed = _from_time_zero(old.between(request.progress, request.committed))
    outcome = _distance_left(scene, poses)
    size = len(np.unique(rest.legs["load"]))
    is_large = deviations.are_local and size > LARGE
    if found := is_large and patched(floor, rest, deviations, _effort(request, began)):
        course, last = found
        return Repair(committed.then(course, pause), request.deferred, True, last, *outcome)
    if size > HUGE and request.time_limit and not request.is_last:
        return None
    plans, deferred = _replanned(request, before, floor, rest, poses, began, deviations.is_new_job)
    if not (plans or request.is_last):
        return None
    course = still.followed_by(plans, pause)
    # A surprise makes the team late, and it hurries. A job that has changed has no end to keep to.
    lateness = max(0.0, request.time + course.makespan - old.last_due) * (not deviations.is_new_job)
    course.legs["due"] += request.time - lateness
    plan = plans[-1] if plans and (course.makespan or not deferred) else None
    return Repair(committed.then(course, pause), deferred, True, plan, *outcome)


def _replanned(
    request: Request,
    before: Floor,
    floor: Floor,
    rest: Course,
    poses: dict[str, Pose],
    began: float,
    is_new_job: bool,
) -> Salvaged:
    """All that is left of the job. A new one must be shared out anew, which is worth the time."""
    scene, asked = floor.scene, bodies_of(before.scene)
    objects = tuple(asked.get(item.name, item) for item in scene.objects)
    old = rest.to_plan(amended(scene, Scene, objects=objects), "")
    tolerance, exact = Tolerance.of(scene, LEFT_LYING), poses.keys() - request.measured.keys()
    too_long = TOO_LONG * (rest.last_due - request.time) + ONE_MORE * team_scale(scene)
    too_long *= not is_new_job

    def efforts() -> Effort:
        effort = _effort(request, time.perf_counter() if request.is_last else began)
        return effort if request.is_last else effort._replace(too_long=too_long)

    state = Measured(moved_to(scene, poses), old, poses, tolerance, TRUST, exact)
    try:
        return salvage(state, floor.fixed, request.deferred, efforts, request.is_last)
    except InputError as error:
        return Salvaged([], dict.fromkeys(state.pending, " ".join(str(error).splitlines())))


def _effort(request: Request, began: float) -> Effort:
    limit, seed = request.time_limit, int(request.is_last)
    if limit is None:
        return Effort(Options(seed=seed, candidates=request.candidates), noise=request.noise)
    deadline, content = began + allowed(limit, request.is_last), began + IMPROVING * limit
    return Effort(Options(seed=seed), deadline, content, noise=request.noise)


def _from_time_zero(course: Course) -> Course:
    """The robots may be at very different times of a plan."""
    legs = course.legs.copy()
    legs["t"] -= legs["t"][course.bounds[legs["robot"]]]
    return replace(course, legs=legs)


def _distance_left(scene: Scene, poses: dict[str, Pose]) -> tuple[int, float]:
    """How many objects are not at their goals, and how far. Once all are, likewise the robots."""
    _, misses = goals_taken(scene, np.reshape([poses[o.name] for o in scene.objects], (-1, 3)))
    ways = np.array([each.distance for each in robot_arrivals(scene, poses).values()])
    near = Tolerance.of(scene).distance
    if (misses > near).any():
        return len(ways) + int((misses > near).sum()), float(misses.sum())
    return int((ways > near).sum()), float(ways.sum())
