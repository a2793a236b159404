"""The storyboard of a run: measured poses, over the plans that the team followed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from planner_np.base.errors import InputError
from planner_np.model.frames import Floats
from planner_np.model.goals import arrivals
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.rules.driving import MAX_TIME
from planner_np.view import captions
from planner_np.view.actors import Activity, Actor, Span, actors_of
from planner_np.view.storyboard import Chapter, Storyboard, Stroke, framed, storyboard

Replan = tuple[float, str, Plan | None]  # when, why, and the new plan if one was found
Change = tuple[float, str, Scene | None]  # when, what, and the job from then on if that is new

Holds = Sequence[Mapping[str, str]]  # at each time, the robots that are held and why

MAX_KEYS = 2000
STILL = 1.0  # seconds before and after a moment in which a robot that waits stays within `NEAR`
LATE = 1.0  # seconds; a body that is first seen after that was not there before
NEAR = 0.05  # metres within which an object counts as being at its goal, or at rest


def run_storyboard(
    plan: Plan,
    times: Floats,
    robots: Floats,
    objects: Floats,
    replans: Iterable[Replan],
    changes: Iterable[Change] = (),
    cast: Scene | None = None,
    held: Holds = (),
) -> Storyboard:
    story, times = storyboard(plan), np.asarray(times, float)
    scene, planned = cast or plan.scene, story.robots
    if scene != plan.scene:
        team, loads = actors_of(replace(plan, scene=scene))
        story = replace(story, robots=team, objects=loads, regions=storyboard(scene).regions)
    if len(times) == 0:
        raise InputError("the run holds no poses to draw")
    poses = np.concatenate([robots, np.reshape(objects, (len(times), len(story.objects), 3))], 1)
    actors = [_measured(actor, times, poses[:, body]) for body, actor in enumerate(story.actors)]
    team, loads = tuple(actors[: len(story.robots)]), tuple(actors[len(story.robots) :])
    team = tuple(replace(robot, spans=_doings(robot, times, held)) for robot in team)
    ended = list(loads)
    for number, end in enumerate(arrivals(scene, [load.poses[-1] for load in loads])):
        load = loads[number]
        arrived = end.distance <= NEAR and load.role == "object"
        goal = scene.objects[end.taken].target or (*load.poses[-1].tolist(),)
        ended[number] = replace(load, goal=goal, delivery=_rest(load) if arrived else math.inf)

    events: dict[str, list[Any]] = {"change": list(changes), "replan": list(replans)}
    chapters = _chapters(plan.scene, planned, events, {r.name: r.colour for r in team})
    facts = [
        f"run of {times[-1]:.1f} s (dark lines) over its plan of {story.duration:.1f} s (pale)",
        *(captions.counted(len(each), word) for word, each in events.items() if each),
    ]
    return replace(
        story,
        summary=" · ".join(filter(None, facts)),
        ground=framed(scene, (*story.actors, *actors), story.regions),
        robots=team,
        objects=tuple(ended),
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
    first, last = times[seen[[0, -1]]].tolist()
    present = first if first > LATE else 0.0, last if last < times[-1] - LATE else MAX_TIME
    return replace(actor, times=times[kept], poses=poses, spans=(whole,), present=present)


def _doings(robot: Actor, times: Floats, held: Holds) -> tuple[Span, ...]:
    """Until it has come to rest for good."""
    poses = np.array([robot.pose_at(times + side * STILL) for side in (-1, 0, 1)])
    shifts = np.linalg.norm(np.diff(poses, axis=0) * (1, 1, robot.reach), axis=2).sum(axis=0)
    # Every run begins with a wait for the first poses.
    reasons = [
        each.get(robot.name, "") * (time > LATE)
        for each, time in zip(held, times.tolist(), strict=False)
    ]
    reasons += [""] * (len(times) - len(reasons))
    doings: list[tuple[Activity, str]] = [
        ("held" if reason else "transit" if shift > NEAR else "waiting", reason)
        for reason, shift in zip(reasons, shifts.tolist(), strict=True)
    ]
    spans, first = [], 0
    for (activity, reason), steps in groupby(doings):
        stop = first + len(list(steps))
        start, end = times[[first, min(stop, len(times) - 1)]].tolist()
        spans.append(Span(robot.name, robot.colour, activity, None, start, end, reason))
        first = stop
    return tuple(spans[:-1] if spans[-1].activity == "waiting" else spans)


def _rest(actor: Actor) -> float:
    """When the actor came to where it ends."""
    away = np.linalg.norm(actor.poses[:, :2] - actor.poses[-1, :2], axis=1) > NEAR
    return float(actor.times[np.flatnonzero(away).max(initial=-1) + 1])


def _chapters(
    scene: Scene, robots: Iterable[Actor], events: dict[str, list[Any]], colours: dict[str, str]
) -> Iterator[Chapter]:
    """The robots that a window's plan leaves out keep their paths."""

    def paths_of(robots: Iterable[Actor]) -> dict[str, Stroke]:
        return {
            r.name: Stroke(r.path(0, r.times[-1]), colours.get(r.name, r.colour)) for r in robots
        }

    paths, first, closed = paths_of(robots), set(scene.workspace.obstacles), list[Floats]()
    yield Chapter(0.0, "", tuple(paths.values()))
    numbered = [(each, kind, n) for kind in events for n, each in enumerate(events[kind], 1)]
    for (time, words, new), kind, number in sorted(numbered, key=lambda each: each[0][0]):
        if isinstance(new, Scene):
            closed = [np.array(each) for each in new.workspace.obstacles if each not in first]
        elif isinstance(new, Plan):
            paths = (paths if new.stats.get("is_window") else {}) | paths_of(actors_of(new)[0])
        elif kind == "replan":
            paths = {}
        title = f"{kind.capitalize()} {number}"
        yield Chapter(float(time), captions.printable(words), (*paths.values(),), title, (*closed,))
