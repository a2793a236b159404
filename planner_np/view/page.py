"""The interactive viewer: one page that holds its style, its script and the storyboard."""

from __future__ import annotations

import html
import json
from dataclasses import asdict
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from planner_np.view import palette
from planner_np.view.storyboard import Actor, Storyboard

FRAME_HEIGHT = 600  # pixels
DECIMALS = 4
SHARED_COLOURS = ("FAULT", "FLOOR", "INK", "MUTED", "OBSTACLE", "RULE")


def to_page(story: Storyboard) -> str:
    """A whole HTML document that needs no network."""
    data = json.dumps(_describe(story), separators=(",", ":"), default=_rounded)
    colours = " ".join(f"--{name.lower()}: {getattr(palette, name)};" for name in SHARED_COLOURS)
    return Template(_asset("viewer.html")).substitute(
        title=html.escape(story.title),
        summary=html.escape(story.summary),
        reason=html.escape(story.reason),
        storyboard=data.replace("<", r"\u003c"),  # no name can close the script element
        style=f":root {{ {colours} }}\n" + _asset("viewer.css"),
        script=_asset("viewer.js"),
    )


def to_frame(story: Storyboard) -> str:
    """The page in a frame, which keeps its ids, style and keys apart from the host's."""
    return (
        f'<iframe title="{html.escape(story.title)}" sandbox="allow-scripts" '
        f'style="width: 100%; height: {FRAME_HEIGHT}px; border: 0" '
        f'srcdoc="{html.escape(to_page(story))}"></iframe>'
    )


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _rounded(array: np.ndarray) -> Any:
    return np.round(array, DECIMALS).tolist()


def _describe(story: Storyboard) -> dict[str, Any]:
    return {
        "workspace": asdict(story.workspace),
        "bounds": story.bounds,
        "solved": story.solved,
        "duration": story.duration,
        "lower_bound": story.lower_bound,
        "band": story.band,
        "nose": story.nose,
        "robots": [_describe_actor(robot) for robot in story.robots],
        "objects": [
            _describe_actor(item) | {"goal_outline": item.goal_outline} for item in story.objects
        ],
    }


def _describe_actor(actor: Actor) -> dict[str, Any]:
    return asdict(actor) | {
        "label": actor.label,
        "centre": actor.centre,
        "tracer": actor.tracer,
        "reach": actor.reach,
    }
