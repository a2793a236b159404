"""Pictures of maps, scenes, plans and runs. Only the formats that need Matplotlib import it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from planner_np.base.atomic import PathLike, require_writable, write_atomic
from planner_np.base.errors import InputError, require_range
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.view.page import to_frame, to_page
from planner_np.view.runs import Change, Holds, Replan, run_storyboard
from planner_np.view.storyboard import Storyboard, map_storyboard, storyboard

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from planner_np.model.frames import Floats
    from planner_np.model.occupancy import OccupancyMap

__all__ = ["FORMATS", "draw", "require_format", "save_execution", "save_picture", "to_html"]

FILMS = (".gif", ".mp4")
FORMATS = (".png", ".svg", ".pdf", *FILMS, ".html")


def require_format(path: PathLike, formats: tuple[str, ...] = FORMATS) -> str:
    """Return the extension of `path`, or raise `InputError` if no picture can be written there."""
    extension = Path(path).suffix.lower()
    if extension not in formats:
        raise InputError(f"{path}: the name must end in {' or '.join(formats)}")
    if extension == ".mp4" and find_spec("imageio_ffmpeg") is None:
        raise InputError(f"{path}: MP4 needs the `video` extra: pip install imageio-ffmpeg")
    require_writable(path)
    return extension


def save_picture(
    subject: Scene | Plan, path: PathLike | Axes, *, time: float | None = None, crop: bool = False
) -> None:
    """Draw a scene or a plan, as `multipush show` does.

    Args:
        subject: What to draw.
        path: Ends in .png, .svg or .pdf for a still, in .gif or .mp4 for a film, or in .html for
            the viewer. Matplotlib axes in its place get the floor alone.
        time: Seconds into the plan. A still then shows that moment, and the viewer opens there.
        crop: Show only the part of the room where the work is.

    Example:
        >>> mp.save_picture(plan, "plan.html")
    """
    if not isinstance(subject, Scene | Plan):
        raise InputError(f"only a Scene or a Plan can be drawn, not a {type(subject).__name__}")
    save_story(storyboard(subject), path, time, crop)


def save_execution(
    plan: Plan,
    path: PathLike | Axes,
    times: Floats,
    robots: Floats,
    objects: Floats,
    replans: Iterable[Replan] = (),
    *,
    time: float | None = None,
    changes: Iterable[Change] = (),
    cast: Scene | None = None,
    held: Holds = (),
    crop: bool = False,
) -> None:
    """Draw a run over its plan, in any of the ways of `save_picture`.

    Poses are (times, bodies, 3) in the order of `plan`'s scene, and NaN where a body was not seen.
    Each replan is its time, its cause, and the new plan or `None`. Each change is its time, its
    words, and the new job or `None`. If bodies came later, the poses are of those of `cast`.
    `held` has the supervisor's `held` for each time.
    """
    save_story(
        run_storyboard(plan, times, robots, objects, replans, changes, cast, held), path, time, crop
    )


def save_bare_map(grid: OccupancyMap, name: str, path: PathLike) -> None:
    """Draw a map's cells under a grid in metres, from which poses can be read."""
    save_story(map_storyboard(grid, name), path)


def draw(axes: Axes, subject: Scene | Plan, *, names: bool = True) -> None:
    """Draw starts, goals and each robot's paths on Matplotlib axes."""
    from planner_np.view.room import draw_floor

    draw_floor(axes, storyboard(subject), names=names)


def to_html(subject: Scene | Plan) -> str:
    """The interactive viewer as one element, which a page or a notebook may hold many of."""
    return to_frame(storyboard(subject))


def save_story(
    story: Storyboard, target: PathLike | Axes, time: float | None = None, crop: bool = False
) -> None:
    story = story.cropped() if crop else story
    if time is not None:
        require_range("time", time, 0, math.inf)
        time = min(float(time), story.duration)
    if isinstance(target, str | os.PathLike):
        extension = require_format(target)
        if time is not None and extension in FILMS:
            raise InputError(f"{target}: a film shows all times; draw one moment as a still")
        write_atomic(target, _render(story, extension, time))
        return
    from matplotlib.axes import Axes

    from planner_np.view.room import draw_floor

    if not isinstance(target, Axes):
        raise InputError(
            f"a picture needs a path or Matplotlib axes, not a {type(target).__name__}"
        )
    draw_floor(target, story, time)


def _render(story: Storyboard, extension: str, time: float | None) -> str | bytes:
    if extension == ".html":
        return to_page(story, time or 0.0)
    from planner_np.view.animation import gif, mp4
    from planner_np.view.figure import picture

    if extension in FILMS:
        return gif(story) if extension == ".gif" else mp4(story)
    return picture(story, extension[1:], time)
