"""Judge a plan by the rules of motion, with Shapely and none of the planner's kernels."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from planner_np.base.deadlines import require_time
from planner_np.model.frames import Floats, as_points, place
from planner_np.model.goals import goals_taken
from planner_np.model.layout import TOUCH
from planner_np.model.plan import Plan, require_plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene
from planner_np.rules.driving import ROUNDING, driving_breaches
from planner_np.rules.encounters import Stretches
from planner_np.rules.placing import goal_poses
from planner_np.rules.separation import Separation
from planner_np.rules.tracks import Bodies, Tracks

MAKESPAN_ROUNDING = 1e-3  # seconds


def check_plan(plan: Plan) -> str | None:
    """Check a plan against the rules of motion, with none of the planner's own geometry.

    Args:
        plan: A plan from any planner.

    Returns:
        The first rule that it breaks, in words; `None` if it is valid.

    Example:
        >>> mp.check_plan(plan) is None
        True
    """
    require_plan(plan)
    return first_breach(plan)


def first_breach(plan: Plan, deadline: float = math.inf) -> str | None:
    """`check_plan`, but it raises `TimeoutError` once `time.perf_counter` is past the deadline."""
    return next(_breaches(plan, deadline), None)


def _breaches(plan: Plan, deadline: float) -> Iterator[str]:
    """Only the first is meaningful: each rule relies on those before it."""
    if not plan.solved:
        yield f"the scene is unsolved: {plan.reason or 'no reason is given'}"
    yield from driving_breaches(plan)
    stated, makespan = plan.stated_makespan, plan.makespan or 0.0
    if stated is not None and abs(stated - makespan) > MAKESPAN_ROUNDING:
        yield f"the makespan is given as {stated:.3f} s, but the last move ends at {makespan:.3f} s"
    yield from _demand_breaches(plan)
    require_time(deadline)
    replay, bodies = Replay(plan), Bodies(plan.scene)
    require_time(deadline)
    yield from _pushing_breaches(replay, bodies)
    ends, robots = replay.poses(np.arange(len(bodies.names)), math.inf), replay.robots
    taken, misses = goals_taken(plan.scene, ends[robots:])
    yield from _goal_breaches(plan.scene, misses)
    goals = goal_poses(plan.scene, ends, taken)
    yield from _robot_goal_breaches(plan.scene, bodies, goals[:robots], ends[:robots])
    require_time(deadline)
    tracks = Tracks.of_legs(replay.legs, bodies)
    stretches = Stretches(replay.legs, tracks, bodies)
    yield from _boundary_breaches(plan.scene, replay, bodies, stretches)
    require_time(deadline)
    yield from Separation(plan.scene, bodies, tracks, stretches, ends).breaches(deadline)
    if stated is not None and (bound := plan.lower_bound or 0.0) > makespan + MAKESPAN_ROUNDING:
        yield f"the lower bound is given as {bound:.3f} s, but the plan takes {makespan:.3f} s"


def _demand_breaches(plan: Plan) -> Iterator[str]:
    """Who may push each object, and which objects must arrive before it."""
    for idle in (robot.name for robot in plan.scene.robots if not robot.on_duty):
        for move in (move for move in plan.moves.get(idle, ()) if move.pushes is not None):
            yield f"{idle} pushes {move.pushes} at {move.t:.2f} s, but it is not on duty"
    demanding = [item for item in plan.scene.objects if item.pushers is not None or item.after]
    pushers = {item.name: item.pushers for item in demanding if item.pushers is not None}
    arrivals: dict[str, float] = {}
    for robot, moves in plan.moves.items() if demanding else ():
        for move in moves:
            if (load := move.pushes) is None:
                continue
            if load in pushers and robot not in pushers[load]:
                allowed = " or ".join(pushers[load])
                yield f"{robot} pushes {load} at {move.t:.2f} s, but only {allowed} may push it"
            arrivals[load] = max(move.end, arrivals.get(load, 0.0))
    for item in demanding:
        for other in item.after or ():
            if arrivals.get(item.name, math.inf) < arrivals.get(other, 0.0) - ROUNDING:
                yield (
                    f"{item.name} must arrive after {other}, but its last push ends at"
                    f" {arrivals[item.name]:.2f} s, and that of {other} at {arrivals[other]:.2f} s"
                )


def _pushing_breaches(replay: Replay, bodies: Bodies) -> Iterator[str]:
    legs = replay.legs
    pushes = np.flatnonzero((legs.body >= replay.robots) & (legs.length != 0))
    load, offset = legs.body[pushes], legs.offset[pushes]
    ahead, sideways = np.moveaxis(place(bodies.corners[load], offset), -1, 0)
    ahead = ahead - bodies.fronts[legs.partner[pushes], None]
    touching = np.abs(ahead) <= TOUCH
    left = np.where(touching, sideways, -np.inf).max(axis=1)
    right = np.where(touching, sideways, np.inf).min(axis=1)
    centroid = place(bodies.centroids[load, None], offset)[:, 0]
    rules = {
        "while another robot pushes it": (
            legs.t[pushes] < legs.t[pushes - 1] + legs.duration[pushes - 1] - ROUNDING
        ),
        "without a face flush on the bumper": (ahead.min(axis=1) < -TOUCH) | (left <= right),
        "off its centroid": (np.abs(centroid[:, 1]) > TOUCH) | (left <= 0) | (right >= 0),
    }
    broken = np.any(list(rules.values()), axis=0)
    if broken.any():
        first = np.where(broken, legs.t[pushes], np.inf).argmin()
        cause = next(cause for cause, breaks in rules.items() if breaks[first])
        leg = pushes[first]
        robot, item = bodies.names[legs.partner[leg]], bodies.names[legs.body[leg]]
        yield f"{robot} pushes {item} {cause} at {legs.t[leg]:.2f} s"


def _goal_breaches(scene: Scene, misses: Floats) -> Iterator[str]:
    for item, miss in zip(scene.objects, misses, strict=True):
        if miss > scene.goal_tolerance + ROUNDING:
            tolerance = f"the goal tolerance is {scene.goal_tolerance:g} m"
            where = "outside its region" if item.target is None else "from its goal"
            if item.group is not None:
                where = f"from the goal that is left for it in the group {item.group!r}"
            yield f"{item.name} ends {miss:.4f} m {where}; {tolerance}"


def _robot_goal_breaches(
    scene: Scene, bodies: Bodies, goals: Floats, ends: Floats
) -> Iterator[str]:
    """Corner by corner, since a robot that faces the other way is not on its goal."""
    reached, wanted = as_points(place(bodies.corners[: len(ends)], np.array([ends, goals])))
    for robot, miss in zip(scene.robots, abs(reached - wanted).max(axis=1), strict=True):
        if robot.target and miss > scene.goal_tolerance + ROUNDING:
            tolerance = f"the goal tolerance is {scene.goal_tolerance:g} m"
            yield f"{robot.name} ends {miss:.4f} m from its goal; {tolerance}"


def _boundary_breaches(
    scene: Scene, replay: Replay, bodies: Bodies, stretches: Stretches
) -> Iterator[str]:
    """Exact: on an arc a point is farthest out at the end, or where it runs along an axis."""
    legs, workspace = replay.legs, scene.workspace
    walls = workspace.boundary == "walls"
    pokes_out = ((stretches.bounds - workspace.bounds) * [-1, -1, 1, 1] > 0).any(axis=1)
    moving = np.unique(stretches.leg[stretches.moves & pokes_out])
    moving = moving[walls | (legs.body[moving] < replay.robots)]
    for leg in np.array_split(moving, 1 + 4 * len(moving) // bodies.chunk):
        points = bodies.corners[legs.body[leg]] if walls else np.zeros((len(leg), 1, 2))
        x, y = np.moveaxis(place(points, legs.offset[leg]), -1, 0)  # (legs, points)
        length = legs.length[leg, None]
        turn = legs.curvature[leg, None] * length + legs.turn[leg, None]
        course = legs.axle[leg, 2:] + np.arctan2(turn * x, length - turn * y)
        turn = turn[..., None]
        to_axis = (np.sign(turn) * (np.arange(4) * np.pi / 2 - course[..., None])) % math.tau
        share = np.divide(to_axis, abs(turn), np.ones_like(to_axis), where=to_axis < abs(turn))
        share = np.concatenate([share, np.ones_like(share[..., :1])], axis=-1)
        poses = replay.along(leg[:, None, None], share)
        reached = place(points[:, :, None, None], poses)[..., 0, :]
        beyond = np.maximum(workspace.origin - reached, reached - workspace.bounds[2:]).max(axis=-1)
        if beyond.max(initial=0) > TOUCH:
            worst = np.unravel_index(beyond.argmax(), beyond.shape)
            at = leg[worst[0]]
            name, time = bodies.names[legs.body[at]], legs.t[at] + share[worst] * legs.duration[at]
            yield f"{name} leaves the workspace by {beyond[worst]:.3f} m at {time:.2f} s"
