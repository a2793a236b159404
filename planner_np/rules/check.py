"""Judge a plan by the rules of motion, with Shapely and none of the planner's kernels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from planner_np.base.deadlines import require_time
from planner_np.model.frames import Floats, Indices, place
from planner_np.model.goals import goals_taken
from planner_np.model.layout import TOUCH
from planner_np.model.parts import RobotModel
from planner_np.model.plan import Move, Plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene
from planner_np.rules.encounters import Stretches
from planner_np.rules.separation import Separation
from planner_np.rules.tracks import Bodies, Flags, Tracks

ROUNDING = 9e-7  # allowed in times, lengths and curvatures
MAKESPAN_ROUNDING = 1e-3  # seconds
MAX_TIME = 1e7  # seconds; later times are too coarse for `ROUNDING`


def check_plan(plan: Plan) -> str | None:
    """The first rule that the plan breaks, in words; `None` if it is valid."""
    return first_breach(plan)


def first_breach(plan: Plan, deadline: float = math.inf) -> str | None:
    """`check_plan`, but it raises `TimeoutError` once `time.perf_counter` is past the deadline."""
    return next(_breaches(plan, deadline), None)


def _breaches(plan: Plan, deadline: float) -> Iterator[str]:
    """Only the first is meaningful: each rule relies on those before it."""
    if not plan.solved:
        yield f"the scene is unsolved: {plan.reason or 'no reason is given'}"
    yield from _driving_breaches(plan)
    stated, makespan = plan.stated_makespan, plan.makespan or 0.0
    if stated is not None and abs(stated - makespan) > MAKESPAN_ROUNDING:
        yield f"the makespan is given as {stated:.3f} s, but the last move ends at {makespan:.3f} s"
    require_time(deadline)
    replay, bodies = Replay(plan), Bodies(plan.scene)
    require_time(deadline)
    yield from _pushing_breaches(plan.scene, replay, bodies)
    ends = replay.object_poses(math.inf)[:, 0]
    taken, misses = goals_taken(plan.scene, ends)
    yield from _goal_breaches(plan.scene, misses)
    require_time(deadline)
    tracks = Tracks.of_legs(replay.legs, bodies)
    stretches = Stretches(replay.legs, tracks, bodies)
    yield from _boundary_breaches(plan.scene, replay, bodies, stretches)
    require_time(deadline)
    goals = _goal_poses(plan.scene, taken, ends)
    yield from Separation(plan.scene, bodies, tracks, stretches, goals).breaches(deadline)


def _driving_breaches(plan: Plan) -> Iterator[str]:
    team = {robot.name for robot in plan.scene.robots}
    loads = {None, *(item.name for item in plan.scene.objects)}
    for robot, moves in plan.moves.items():
        if robot not in team:
            yield f"there are moves for {robot!r}, which is not a robot of the scene"
        for stranger in (move.pushes for move in moves if move.pushes not in loads):
            yield f"{robot} pushes {stranger!r}, which is not an object of the scene"
        rules = _driving_rules(moves, plan.scene.robot_model)
        for first in np.flatnonzero(np.any(list(rules.values()), axis=0)):
            cause = next(cause for cause, breaks in rules.items() if breaks[first])
            yield f"{robot} {cause.format(moves[first].pushes)} at {moves[first].t:.2f} s"


@np.errstate(invalid="ignore", over="ignore")
def _driving_rules(moves: Sequence[Move], model: RobotModel) -> dict[str, Flags]:
    """For each way to break a rule, which of one robot's moves do. `{}` stands for the load."""
    rows = [(m.t, m.duration, m.length, m.curvature, m.pushes is not None) for m in moves]
    table = np.array([(0, 0, 0, 0, 0), *rows], float)
    t, duration, length, curvature, loaded = table[1:].T
    last_t, last_duration, last_length = table[:-1, :3].T
    pause, pushes = t - (last_t + last_duration), loaded > 0
    rules = {
        "has a move with a number that is not finite": ~np.isfinite(table[1:]).all(axis=1),
        "has a move without a duration or without a length": (duration <= 0) | (length == 0),
        f"has a move outside the times from 0 to {MAX_TIME:,.0f} s": (
            (t < -ROUNDING) | (t + duration > MAX_TIME)
        ),
        "begins a move before its last one has ended": (
            (pause < -ROUNDING) | ((last_length != 0) & (t < last_t))
        ),
        f"reverses without the reversal pause of {model.reversal_pause:g} s": (
            (length * last_length < 0) & (pause < model.reversal_pause - ROUNDING)
        ),
    }
    for mode, radius, speed, applies in (
        ("transit", model.transit_radius, model.transit_speed, ~pushes),
        ("push", model.push_radius, model.push_speed, pushes),
    ):
        too_tight = abs(curvature) > 1 / radius + ROUNDING
        too_fast = abs(length) > speed * duration + ROUNDING
        rules[f"turns tighter than the {mode} radius of {radius:g} m"] = applies & too_tight
        rules[f"drives faster than the {mode} speed of {speed:g} m/s"] = applies & too_fast
    return rules | {"pulls {}, though objects can only be pushed forward,": pushes & (length < 0)}


def _pushing_breaches(scene: Scene, replay: Replay, bodies: Bodies) -> Iterator[str]:
    legs = replay.legs
    pushes = np.flatnonzero((legs.body >= replay.robots) & (legs.length != 0))
    load, offset = legs.body[pushes], legs.offset[pushes]
    ahead, sideways = np.moveaxis(place(bodies.corners[load], offset), -1, 0)
    ahead = ahead - scene.robot_model.front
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


def _goal_poses(scene: Scene, taken: Indices, ends: Floats) -> Floats:
    """Where the scene puts each object in the end. An open goal puts it nowhere: NaN."""
    poses = np.full_like(ends, np.nan)
    for i, owner in enumerate(taken):
        if target := scene.objects[owner].target:
            poses[i] = target if len(target) == 3 else ends[i]
    return poses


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
        curvature = legs.curvature[leg, None]
        course = legs.axle[leg, 2:] + np.arctan2(curvature * x, 1 - curvature * y)
        turn = (curvature * legs.length[leg, None])[..., None]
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
