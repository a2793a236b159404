"""Pictures of scenes and plans. Only the formats that need Matplotlib import it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from planner_np.base.atomic import PathLike, require_writable, write_atomic
from planner_np.base.errors import InputError
from planner_np.view.page import to_frame, to_page
from planner_np.view.storyboard import Storyboard, storyboard

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from planner_np.model.frames import Floats
    from planner_np.model.plan import Plan
    from planner_np.model.scene import Scene

__all__ = ["FORMATS", "draw", "require_format", "save_execution", "save_picture", "to_html"]

FORMATS = (".png", ".svg", ".gif", ".html")


def require_format(path: PathLike, formats: tuple[str, ...] = FORMATS) -> str:
    """Return the extension of `path`, or raise `InputError` if no picture can be written there."""
    extension = Path(path).suffix.lower()
    if extension not in formats:
        raise InputError(f"{path}: the name must end in {' or '.join(formats)}")
    require_writable(path)
    return extension


def save_picture(subject: Scene | Plan, path: PathLike) -> None:
    """Draw a scene or a plan as .png, .svg, an animated .gif or an interactive .html page."""
    write_atomic(path, _render(require_format(path), storyboard(subject)))


def save_execution(
    plan: Plan, path: PathLike, times: Floats, robots: Floats, objects: Floats
) -> None:
    """Animate executed poses, each (times, bodies, 3) in scene order, over the plan, as a .gif."""
    require_format(path, (".gif",))
    from planner_np.view.animation import execution_gif

    write_atomic(path, execution_gif(storyboard(plan), times, robots, objects))


def draw(axes: Axes, subject: Scene | Plan, *, names: bool = True) -> None:
    """Draw starts, goals and each robot's paths on Matplotlib axes."""
    from planner_np.view.floor import draw_floor

    draw_floor(axes, storyboard(subject), names)


def to_html(subject: Scene | Plan) -> str:
    """The interactive viewer as one element, which a page or a notebook may hold many of."""
    return to_frame(storyboard(subject))


def _render(extension: str, story: Storyboard) -> str | bytes:
    if extension == ".html":
        return to_page(story)
    from planner_np.view.animation import plan_gif
    from planner_np.view.figure import picture

    return plan_gif(story) if extension == ".gif" else picture(story, extension[1:])
