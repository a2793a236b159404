"""Why a topic does not connect, from what the other nodes publish and subscribe to."""

from __future__ import annotations

from difflib import get_close_matches

from planner_np.execution.live.config import Channel
from planner_np.execution.live.link import COMMANDS, POSES, Graph

GUARDED = "/multipush/cmd_vel"  # the input of watchdog.py
LISTED = 3  # topics that are offered in place of a missing one


def why_silent(channel: Channel, graph: Graph) -> str:
    """Why no pose arrives."""
    words = f"no {channel.message} arrives on {channel.pose}"
    if POSES[channel.message] in graph.published.get(channel.pose, ()):
        return f"{words}, although a node advertises it"
    return words + _instead(channel.pose, graph.published, POSES, "message")


def why_deaf(channel: Channel, graph: Graph) -> str:
    """Why a robot does not listen."""
    topic = channel.command or ""
    words = f"nothing listens on {topic} for {channel.command_message}"
    if COMMANDS[channel.command_message] in graph.subscribed.get(topic, ()):
        return f"{words}: a node subscribes, but does not connect"
    if topic.endswith(GUARDED) and topic not in graph.subscribed:  # never offer a way round it
        return (
            f"{words}: the robot's watchdog is not running, or has not found the base;"
            " `multipush drive --print-watchdog` gives it"
        )
    return words + _instead(topic, graph.subscribed, COMMANDS, "command_message")


def _instead(topic: str, found: dict[str, set[str]], usable: dict[str, str], key: str) -> str:
    """The topic's other type, or else the nearest topics of a `usable` type."""
    names = {kind: name for name, kind in usable.items()}
    if topic in found:
        kind = min(found[topic], key=lambda each: each not in names)
        return f", which has {kind}" + (f"; set `{key}: {names[kind]}`" if kind in names else "")
    others = {other: names[kind] for other in found for kind in found[other] if kind in names}
    nearest = get_close_matches(topic, others, LISTED, cutoff=0)
    listed = ", ".join(f"{other} ({others[other]})" for other in nearest)
    return f", but there is {listed}" if listed else ""
