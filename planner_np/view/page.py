"""The interactive viewer: one page that holds its style, its script and the storyboard."""

from __future__ import annotations

import base64
import html
import io
import json
import math
from dataclasses import fields
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from planner_np.model.frames import Floats
from planner_np.model.occupancy import OccupancyMap
from planner_np.view import palette
from planner_np.view.actors import Actor
from planner_np.view.ground import Ground
from planner_np.view.storyboard import Storyboard

FRAME_HEIGHT = 600  # pixels
DECIMALS = 4
SCRIPTS = ("drawing.js", "story.js", "floor.js", "player.js")
SHARED_COLOURS = ("FAULT", "FLOOR", "INK", "MUTED", "OBSTACLE", "RULE", "UNKNOWN")


def to_page(story: Storyboard, time: float = 0.0) -> str:
    """A whole HTML document that needs no network, and opens at `time`."""
    data = json.dumps(_describe(story) | {"time": time}, separators=(",", ":"), default=rounded)
    return Template(asset("viewer.html")).substitute(
        title=html.escape(story.title),
        summary=html.escape(story.summary),
        reason=html.escape(story.reason),
        storyboard=data.replace("<", r"\u003c"),  # no name can close the script element
        style=floor_style() + asset("viewer.css"),
        script="".join(map(asset, SCRIPTS)),
    )


def to_frame(story: Storyboard) -> str:
    """The page in a frame, which keeps its ids, style and keys apart from the host's."""
    return (
        f'<iframe title="{html.escape(story.title)}" sandbox="allow-scripts" '
        f'style="width: 100%; height: {FRAME_HEIGHT}px; border: 0" '
        f'srcdoc="{html.escape(to_page(story))}"></iframe>'
    )


def floor_style() -> str:
    """The style that the editor shares."""
    colours = " ".join(f"--{name.lower()}: {getattr(palette, name)};" for name in SHARED_COLOURS)
    return f":root {{ {colours} }}\n" + asset("floor.css")


def asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def rounded(array: np.ndarray) -> Any:
    return np.round(array, DECIMALS).tolist()


def describe_ground(ground: Ground) -> dict[str, Any]:
    return {
        "frame": ground.frame,
        "room": dict(zip(("x", "y", "width", "height"), _sized(ground.room), strict=True)),
        "boundary": ground.boundary,
        "obstacles": ground.obstacles,
        "map": ground.map and _describe_map(ground.map),
    }


def _describe(story: Storyboard) -> dict[str, Any]:
    return describe_ground(story.ground) | {
        "regions": story.regions,
        "has_classes": story.has_classes,
        "crowded": story.is_crowded,
        "solved": story.solved,
        "duration": story.duration,
        "recent": story.recent,
        "lower_bound": story.lower_bound,
        "chapters": story.chapters,
        "band": story.band,
        "has_turns": story.has_turns,
        "robots": [_describe_actor(robot) for robot in story.robots],
        "objects": [_describe_actor(item) for item in story.objects],
    }


def _sized(box: Floats) -> list[float]:
    return rounded(np.concatenate([box[:2], box[2:] - box[:2]]))


def _describe_map(grid: OccupancyMap) -> dict[str, Any]:
    from PIL import Image

    image, png = Image.fromarray(grid.cells), io.BytesIO()
    image.putpalette(bytes.fromhex("".join(colour[1:] for colour in palette.CELLS)))
    image.save(png, "png")
    return {
        "href": f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}",
        "width": image.width * grid.resolution,
        "height": image.height * grid.resolution,
        "origin": grid.origin,
    }


def _describe_actor(actor: Actor) -> dict[str, Any]:
    return {field.name: getattr(actor, field.name) for field in fields(actor)} | {
        "spans": [vars(span) for span in actor.spans],
        "label": actor.label,
        "ink": palette.ink_on(actor.colour),
        "badge": actor.worn_badge,
        "centre": actor.centre,
        "tracer": actor.tracer,
        "reach": actor.reach,
        "goal_outline": actor.goal and actor.goal_outline,
        "goal_nose": actor.goal_nose,
        "delivery": actor.delivery if math.isfinite(actor.delivery) else None,
    }
