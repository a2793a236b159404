"""Before anything moves: does every pose arrive, and is every body where the plan has it?"""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from planner_np.base.errors import InputError
from planner_np.execution.floorplan import outlines_of, starts_of, symmetry_of
from planner_np.execution.live.feed import Feed
from planner_np.execution.live.link import Link, Outlet
from planner_np.execution.live.rig import Rig
from planner_np.execution.replanning.measured import Measured
from planner_np.execution.supervision.supervisor import OBJECT_GRACE
from planner_np.execution.tolerances import Tolerance
from planner_np.execution.watch import Sighting
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene

SECONDS = 1.0  # for which all poses are watched, once they all arrive
TURN = 4.0  # radians by which a body may be turned, for each metre by which it may be off


class Finding(NamedTuple):
    """What is known of one body."""

    pose: Pose | None
    is_sound: bool
    words: str


def open_feeds(link: Link, rig: Rig, scene: Scene) -> dict[str, Feed]:
    starts, channels = starts_of(scene), rig.channels(scene)
    return {name: Feed(link, each, starts[name], rig.latency) for name, each in channels.items()}


def call_roll(
    feeds: Mapping[str, Feed], rig: Rig, is_ready: Callable[[], bool] = lambda: True
) -> dict[str, Finding]:
    """Wait until every pose arrives and all else `is_ready`, and see where each body rests."""
    seen: dict[str, list[Sighting]] = {name: [] for name in feeds}

    def listen() -> None:
        time.sleep(1 / rig.rate)
        for name, feed in feeds.items():
            seen[name] += filter(None, [feed.read()])

    deadline = time.monotonic() + rig.wait
    while time.monotonic() < deadline and not (all(seen.values()) and is_ready()):
        listen()
    began = time.monotonic()
    while time.monotonic() < began + SECONDS:
        listen()
    return {name: _finding(feed, seen[name], began, rig) for name, feed in feeds.items()}


def against_plan(
    findings: Mapping[str, Finding], scene: Scene, outlets: Mapping[str, Outlet], rig: Rig
) -> dict[str, Finding]:
    """The findings, with each body's distance from its start and whether its car listens."""
    starts, outlines, channels = starts_of(scene), outlines_of(scene), rig.channels(scene)
    judged = {}
    for name, (pose, is_sound, words) in findings.items():
        if pose is not None:
            period = math.tau if name in outlets else symmetry_of(outlines[name])
            off = math.dist(pose[:2], starts[name][:2])
            turn = abs(math.remainder(pose[2] - starts[name][2], period))
            words += f"; {100 * off:.1f} cm and {turn:.2f} rad from its start"
            if off > rig.tolerance or turn > TURN * rig.tolerance:
                is_sound = False
                words += f": it is at {_spelled(pose)}, and belongs at {_spelled(starts[name])}"
        if name in outlets and not outlets[name].listeners():
            is_sound, words = False, f"{words}; nothing listens on {channels[name].command}"
        judged[name] = Finding(pose, is_sound, words)
    return judged


def scene_as_found(scene: Scene, findings: Mapping[str, Finding]) -> Scene:
    """The scene with its starts where the bodies are. Those that are not watched keep theirs."""
    poses = starts_of(scene) | {name: each.pose for name, each in findings.items() if each.pose}
    poses = Measured(scene, Plan(scene, "", True), poses, Tolerance(0.0, 0.0), trust=0.0).poses
    try:
        return replace(
            scene,
            robots=tuple(replace(robot, start=poses[robot.name]) for robot in scene.robots),
            objects=tuple(replace(item, start=poses[item.name]) for item in scene.objects),
        )
    except InputError as error:
        raise InputError(f"the live poses make no scene: {error}") from None


def _finding(feed: Feed, seen: list[Sighting], began: float, rig: Rig) -> Finding:
    topic, message, frame, *_, command = feed.channel
    if feed.wrong_frame is not None:
        return Finding(None, False, f"{topic} is in the frame {feed.wrong_frame!r}, not {frame!r}")
    recent = [each for each in seen if each.time + rig.latency >= began]
    if not seen:
        return Finding(None, False, f"no {message} arrives on {topic}")
    rate = len(recent) / (time.monotonic() - began)
    silence = time.monotonic() - seen[-1].time - rig.latency
    if max(silence, 1 / max(rate, 1e-3)) > rig.stale + (0 if command else OBJECT_GRACE):
        return Finding(None, False, f"{topic} comes too seldom, or has stopped")
    # Medians, so that one false frame changes nothing.
    xs, ys, yaws = zip(*(each.pose for each in recent), strict=True)
    heading = complex(median(map(math.cos, yaws)), median(map(math.sin, yaws)))
    return Finding((median(xs), median(ys), cmath.phase(heading)), True, f"{topic} arrives")


def _spelled(pose: Pose) -> str:
    return "[{:.3f}, {:.3f}, {:.2f}]".format(*pose)
