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
from planner_np.execution.control.gating import Measurement
from planner_np.execution.floorplan import outlines_of, starts_of, symmetry_of
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.link import Link, Publisher
from planner_np.execution.live.pose_stream import PoseStream
from planner_np.execution.replanning.measured import Measured
from planner_np.execution.supervision.supervisor import OBJECT_GRACE
from planner_np.execution.tolerances import Tolerance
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


def open_streams(link: Link, lab: LabConfig, scene: Scene) -> dict[str, PoseStream]:
    starts, channels = starts_of(scene), lab.channels(scene)
    return {
        name: PoseStream(link, each, starts[name], lab.latency) for name, each in channels.items()
    }


def check_poses(
    streams: Mapping[str, PoseStream], lab: LabConfig, is_ready: Callable[[], bool] = lambda: True
) -> dict[str, Finding]:
    """Wait until every pose arrives and all else `is_ready`, and see where each body rests."""
    seen: dict[str, list[Measurement]] = {name: [] for name in streams}

    def listen() -> None:
        time.sleep(1 / lab.rate)
        for name, stream in streams.items():
            seen[name] += filter(None, [stream.read()])

    deadline = time.monotonic() + lab.wait
    while time.monotonic() < deadline and not (all(seen.values()) and is_ready()):
        listen()
    began = time.monotonic()
    while time.monotonic() < began + SECONDS:
        listen()
    return {name: _finding(stream, seen[name], began, lab) for name, stream in streams.items()}


def against_plan(
    findings: Mapping[str, Finding],
    scene: Scene,
    publishers: Mapping[str, Publisher],
    lab: LabConfig,
) -> dict[str, Finding]:
    """The findings, with each body's distance from its start and whether its car listens."""
    starts, outlines, channels = starts_of(scene), outlines_of(scene), lab.channels(scene)
    judged = {}
    for name, (pose, is_sound, words) in findings.items():
        if pose is not None:
            period = math.tau if name in publishers else symmetry_of(outlines[name])
            off = math.dist(pose[:2], starts[name][:2])
            turn = abs(math.remainder(pose[2] - starts[name][2], period))
            words += f"; {100 * off:.1f} cm and {turn:.2f} rad from its start"
            if off > lab.tolerance or turn > TURN * lab.tolerance:
                is_sound = False
                words += f": it is at {_spelled(pose)}, and belongs at {_spelled(starts[name])}"
        if name in publishers and not publishers[name].listeners():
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


def _finding(stream: PoseStream, seen: list[Measurement], began: float, lab: LabConfig) -> Finding:
    topic, message, frame, *_, command = stream.channel
    if stream.wrong_frame is not None:
        return Finding(
            None, False, f"{topic} is in the frame {stream.wrong_frame!r}, not {frame!r}"
        )
    recent = [each for each in seen if each.time + lab.latency >= began]
    if not seen:
        return Finding(None, False, f"no {message} arrives on {topic}")
    rate = len(recent) / (time.monotonic() - began)
    silence = time.monotonic() - seen[-1].time - lab.latency
    if max(silence, 1 / max(rate, 1e-3)) > lab.stale + (0 if command else OBJECT_GRACE):
        return Finding(None, False, f"{topic} comes too seldom, or has stopped")
    # Medians, so that one false frame changes nothing.
    xs, ys, yaws = zip(*(each.pose for each in recent), strict=True)
    heading = complex(median(map(math.cos, yaws)), median(map(math.sin, yaws)))
    return Finding((median(xs), median(ys), cmath.phase(heading)), True, f"{topic} arrives")


def _spelled(pose: Pose) -> str:
    return "[{:.3f}, {:.3f}, {:.2f}]".format(*pose)
