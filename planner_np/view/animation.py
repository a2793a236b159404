"""Animated GIFs. The sheet is drawn once, and each frame adds only what moves."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from PIL import Image, ImageColor

from planner_np.model.frames import Floats
from planner_np.view.figure import Sheet, open_sheet, picture
from planner_np.view.floor import Bodies, draw_goals, draw_paths, draw_room, name_goals
from planner_np.view.palette import FLOOR, INK
from planner_np.view.storyboard import Actor, Storyboard

DPI = 88
FRAME_MILLISECONDS = 70
HOLD_MILLISECONDS = 1500  # on the last frame
FRAMES = 180  # at most; a short plan plays no slower than real time
COLOURS = 127
TAIL_FRAMES = 14


def plan_gif(story: Storyboard) -> bytes:
    """The plan played beside its Gantt chart; a single frame if nothing moves."""
    if story.duration == 0:
        still = Image.open(io.BytesIO(picture(story, "png")))
        return _encode([still.convert("RGB").quantize(COLOURS)])
    with open_sheet(story, DPI, with_chart=True) as sheet:
        return _encode(_film(sheet, story, story.actors, story.duration, TAIL_FRAMES))


def execution_gif(story: Storyboard, times: Floats, robots: Floats, objects: Floats) -> bytes:
    """Executed poses, which leave their whole paths on top of the pale planned ones."""
    poses = np.concatenate([robots, np.reshape(objects, (len(times), -1, 3))], axis=1)
    poses[..., 2] = np.unwrap(poses[..., 2], axis=0)
    executed = [
        replace(actor, times=times, poses=poses[:, body]) for body, actor in enumerate(story.actors)
    ]
    summary = f"executed (dark lines) over planned (pale) · planned makespan {story.duration:.1f} s"
    story = replace(story, summary=summary)
    with open_sheet(story, DPI, with_chart=False) as sheet:
        return _encode(_film(sheet, story, executed, float(times[-1]), FRAMES))


def _film(
    sheet: Sheet, story: Storyboard, actors: Sequence[Actor], duration: float, tail_frames: int
) -> list[Image.Image]:
    canvas, floor, chart = sheet
    draw_room(floor, story)
    draw_paths(floor, story, strength=0.35)
    draw_goals(floor, story)
    name_goals(floor, story)
    canvas.draw()
    background = canvas.copy_from_bbox(canvas.figure.bbox)

    robots = actors[: len(story.robots)]
    tails = LineCollection([], colors=[robot.colour for robot in robots], lw=1.5)
    floor.add_collection(tails, autolim=False)
    bodies = Bodies(floor, story)
    clock = canvas.figure.text(0.97, 0.95, "", ha="right", size=12, color=INK)
    cursor = chart.axvline(0, color=INK, lw=1.2, clip_on=False) if chart else None
    moving: list[Artist] = [tails, bodies.artist, clock, *filter(None, [cursor])]

    count = min(FRAMES, 2 + math.ceil(1000 * duration / FRAME_MILLISECONDS))
    times, step = np.linspace(0, duration, count, retstep=True)

    def shoot(time: float) -> Image.Image:
        tails.set_segments([robot.path(time - tail_frames * step, time) for robot in robots])
        bodies.show([actor.pose_at(time) for actor in actors], time if chart else 0.0)
        clock.set_text(f"{time:.1f} s")
        if cursor:
            cursor.set_xdata([time, time])
        canvas.restore_region(background)
        for artist in moving:
            canvas.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    # With one palette and no dithering, a frame differs from the last only where something moved.
    palette = _palette(shoot(duration / 2))
    return [shoot(time).quantize(palette=palette, dither=Image.Dither.NONE) for time in times]


def _palette(frame: Image.Image) -> Image.Image:
    """The frame's main colours, with the two backgrounds exact instead of merged into one."""
    backgrounds = np.array([ImageColor.getrgb(colour) for colour in ("white", FLOOR)])
    palette = frame.quantize(COLOURS - len(backgrounds), Image.Quantize.FASTOCTREE)
    found = np.reshape(palette.getpalette() or [], (-1, 3))
    darker = found[found.min(axis=1) < backgrounds.min() - 4]
    palette.putpalette(np.vstack([backgrounds, darker]).astype(np.uint8).tobytes())
    return palette


def _encode(frames: list[Image.Image]) -> bytes:
    output = io.BytesIO()
    durations = [FRAME_MILLISECONDS] * (len(frames) - 1) + [HOLD_MILLISECONDS]
    frames[0].save(
        output, "gif", save_all=True, append_images=frames[1:], duration=durations, loop=0
    )
    return output.getvalue()
