"""The storyboard of a run: measured poses, over the plans that the team followed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from planner_np.base.errors import InputError
from planner_np.model.frames import Floats
from planner_np.model.goals import arrivals
from planner_np.model.plan import Plan
from planner_np.view import captions
from planner_np.view.actors import Actor, Span, actors_of
from planner_np.view.storyboard import Chapter, Storyboard, Stroke, framed, storyboard

Replan = tuple[float, str, Plan | None]  # when, why, and the new plan if one was found

MAX_KEYS = 2000
NEAR = 0.05  # metres within which an object counts as being at its goal, or at rest


def run_storyboard(
    plan: Plan, times: Floats, robots: Floats, objects: Floats, replans: Iterable[Replan]
) -> Storyboard:
    story, times = storyboard(plan), np.asarray(times, float)
    if len(times) == 0:
        raise InputError("the run holds no poses to draw")
    poses = np.concatenate([robots, np.reshape(objects, (len(times), len(story.objects), 3))], 1)
    actors = [_measured(actor, times, poses[:, body]) for body, actor in enumerate(story.actors)]
    team, loads = actors[: len(story.robots)], actors[len(story.robots) :]
    for number, end in enumerate(arrivals(plan.scene, [load.poses[-1] for load in loads])):
        load = loads[number]
        arrived = end.distance <= NEAR and load.role == "object"
        goal = plan.scene.objects[end.taken].target or (*load.poses[-1].tolist(),)
        loads[number] = replace(load, goal=goal, delivery=_rest(load) if arrived else math.inf)

    colours = {robot.name: robot.colour for robot in team}
    chapters = [Chapter(0.0, "", _paths(story.robots, colours))]
    for time, cause, new in replans:
        paths = _paths(actors_of(new)[0], colours) if new else ()
        chapters.append(Chapter(float(time), captions.printable(cause), paths))
    facts = [
        f"run of {times[-1]:.1f} s (dark lines) over its plan of {story.duration:.1f} s (pale)",
        captions.counted(len(chapters) - 1, "replan") if chapters[1:] else "",
    ]
    return replace(
        story,
        summary=" · ".join(filter(None, facts)),
        ground=framed(plan.scene, (*story.actors, *actors), story.regions),
        robots=tuple(team),
        objects=tuple(loads),
        duration=float(times[-1]),
        lower_bound=None,
        chapters=tuple(chapters),
    )


def _measured(actor: Actor, times: Floats, poses: Floats) -> Actor:
    """The actor at the poses that were seen; one that never was stays at its start."""
    seen = np.flatnonzero(np.isfinite(poses).all(axis=1))
    if len(seen) == 0:
        return replace(actor, times=actor.times[:1], poses=actor.poses[:1], spans=())
    kept = seen[np.linspace(0, len(seen) - 1, min(len(seen), MAX_KEYS)).round().astype(int)]
    poses = np.column_stack([poses[kept, :2], np.unwrap(poses[kept, 2])])
    whole = Span(actor.name, actor.colour, "transit", None, 0.0, float(times[-1]))
    return replace(actor, times=times[kept], poses=poses, spans=(whole,))


def _rest(actor: Actor) -> float:
    """When the actor came to where it ends."""
    away = np.linalg.norm(actor.poses[:, :2] - actor.poses[-1, :2], axis=1) > NEAR
    return float(actor.times[np.flatnonzero(away).max(initial=-1) + 1])


def _paths(robots: Iterable[Actor], colours: dict[str, str]) -> tuple[Stroke, ...]:
    """Robots keep their colours by name, since a later plan may have fewer."""
    return tuple(Stroke(r.path(0, r.times[-1]), colours.get(r.name, r.colour)) for r in robots)
