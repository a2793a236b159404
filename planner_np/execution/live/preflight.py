"""Before anything moves: does every pose arrive, and is every body where the plan has it?"""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

from planner_np.execution.control.commands import standing
from planner_np.execution.control.gating import Measurement
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import models_of, outlines_of, starts_of, symmetry_of
from planner_np.execution.live.commands import CommandSender
from planner_np.execution.live.config import Channel, LabConfig
from planner_np.execution.live.diagnosis import why_deaf, why_silent
from planner_np.execution.live.link import Graph, Link, Publisher
from planner_np.execution.live.pose_stream import Z_UP, PoseStream
from planner_np.execution.live.sources import sources_of
from planner_np.execution.supervision.tracking import OBJECT_DELAY, REPEATS
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene

SECONDS = 1.0  # for which all poses are watched, once they all arrive
WAKE_AFTER = 1.0  # seconds without odometry, after which a car is sent a command to stand
CLOCKS_APART = 0.5  # seconds between two clocks that are worth a mention
SELDOM = (
    "AMCL gives a pose only now and then, and none at rest; read it with `message: TF`, which"
    " adds the odometry since"
)
TALL = 0.45  # metres, for a MuSHR, that no body's markers are above the floor
TURN = 4.0  # radians by which a body may be turned, for each metre by which it may be off


class Finding(NamedTuple):
    """What is known of one body."""

    pose: Pose | None
    is_sound: bool
    words: str
    is_missing: bool = False  # whether a topic of its own is not connected


def open_streams(link: Link, lab: LabConfig, scene: Scene) -> dict[str, PoseStream]:
    return open_channels(link, lab, lab.channels(scene), starts_of(scene))


def open_channels(
    link: Link, lab: LabConfig, channels: dict[str, Channel], starts: Mapping[str, Pose]
) -> dict[str, PoseStream]:
    return {
        name: PoseStream(source, channels[name], starts[name], lab.latency)
        for name, source in sources_of(link, channels).items()
    }


def check_poses(
    link: Link,
    streams: Mapping[str, PoseStream],
    sender: CommandSender,
    scene: Scene,
    lab: LabConfig,
    to_drive: bool,
) -> dict[str, Finding]:
    """Wait for every pose and, `to_drive`, for every robot to listen. See where each body rests."""
    seen: dict[str, list[Measurement]] = {name: [] for name in streams}

    def listen() -> None:
        time.sleep(1 / lab.rate)
        for name, stream in streams.items():
            seen[name] += filter(None, [stream.read()])

    def is_ready() -> bool:
        all_listen = all(publisher.listeners() for publisher in sender.publishers.values())
        return all(seen.values()) and (all_listen or not to_drive)

    opened = time.monotonic()
    while time.monotonic() < opened + lab.wait and not is_ready():
        listen()
        if time.monotonic() > opened + min(WAKE_AFTER, lab.wait / 2):
            _wake(
                sender, scene, {name: streams[name] for name in sender.publishers if not seen[name]}
            )
    began = time.monotonic()
    while time.monotonic() < began + SECONDS:
        listen()
    ended, graph = time.monotonic(), link.graph()
    findings = {
        name: _finding(stream, seen[name], (began, ended), lab, graph)
        for name, stream in streams.items()
    }
    return _upright(findings, streams, scene)


def against_plan(
    link: Link,
    findings: Mapping[str, Finding],
    scene: Scene,
    publishers: Mapping[str, Publisher],
    lab: LabConfig,
) -> dict[str, Finding]:
    """The findings, with each body's distance from its start and whether its robot listens."""
    starts, outlines, channels = starts_of(scene), outlines_of(scene), lab.channels(scene)
    judged, graph = {}, link.graph()
    for name, (pose, is_sound, words, is_missing) in findings.items():
        if pose is not None:
            period = math.tau if name in publishers else symmetry_of(outlines[name])
            off = math.dist(pose[:2], starts[name][:2])
            turn = abs(math.remainder(pose[2] - starts[name][2], period))
            words += f"; {100 * off:.1f} cm and {turn:.2f} rad from its start"
            if off > lab.tolerance or turn > TURN * lab.tolerance:
                is_sound = False
                words += f": it is at {_spelled(pose)}, and belongs at {_spelled(starts[name])}"
        if name in publishers and not publishers[name].listeners():
            is_sound, is_missing = False, True
            words += f"; {why_deaf(channels[name], graph)}"
        judged[name] = Finding(pose, is_sound, words, is_missing)
    return judged


def _wake(sender: CommandSender, scene: Scene, silent: Mapping[str, PoseStream]) -> None:
    """An F1TENTH gives no odometry until it has had a steering command."""
    models = models_of(scene)
    robots = [name for name, stream in silent.items() if stream.channel.message != "PoseStamped"]
    sender.send({name: standing(models[name]) for name in robots})


def _finding(
    stream: PoseStream,
    seen: list[Measurement],
    watched: tuple[float, float],
    lab: LabConfig,
    graph: Graph,
) -> Finding:
    channel, (began, ended) = stream.channel, watched
    topic, noise = channel.pose, channel.noise
    if stream.refusal:
        return Finding(None, False, stream.refusal)
    is_like_amcl = channel.message == "PoseWithCovarianceStamped" and topic in graph.published
    hint = f"; {SELDOM}" if is_like_amcl else ""
    if not seen:
        return Finding(None, False, why_silent(channel, graph) + hint, is_missing=True)
    recent = [each for each in seen if each.time + lab.latency >= began]
    period = (ended - began) / len(recent) if recent else math.inf
    silence = ended - seen[-1].time - lab.latency
    if max(silence, period) > lab.stale + (0 if channel.command else OBJECT_DELAY):
        return Finding(None, False, f"{topic} comes too seldom or too late, or has stopped{hint}")
    if noise and len(recent) > 1 and len({each.pose for each in recent}) == 1:
        return Finding(None, False, f"{topic} {REPEATS}")
    # Medians, so that one false frame changes nothing.
    xs, ys, yaws = zip(*(each.pose for each in recent), strict=True)
    heading = complex(median(map(math.cos, yaws)), median(map(math.sin, yaws)))
    words = f"{topic} arrives"
    if abs(behind := stream.clock_behind) > CLOCKS_APART:
        apart = f"{abs(behind):.1f} s {'behind' if behind > 0 else 'ahead of'}"
        words += f", with stamps {apart} this machine's clock, which is taken for an offset"
    return Finding((median(xs), median(ys), cmath.phase(heading)), True, words)


def _upright(
    findings: Mapping[str, Finding], streams: Mapping[str, PoseStream], scene: Scene
) -> dict[str, Finding]:
    """The findings, unless y is the height. Bodies that head along x show no tilt in Y-up poses."""
    tall = TALL * team_scale(scene)
    places = [streams[name].position for name, finding in findings.items() if finding.pose]
    if any(abs(y) > tall for _, y, _ in places) or all(abs(z) <= tall for *_, z in places):
        return dict(findings)
    judged = dict(findings)
    for name in (name for name, finding in findings.items() if finding.pose):
        (_, y, z), topic = streams[name].position, streams[name].channel.pose
        words = f"{topic} has y = {y:.2f} and z = {z:.2f} m, so y seems to be the height; {Z_UP}"
        judged[name] = Finding(None, False, words)
    return judged


def _spelled(pose: Pose) -> str:
    return "[{:.3f}, {:.3f}, {:.2f}]".format(*pose)
