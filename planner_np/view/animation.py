"""GIFs and videos. The sheet is drawn once, and each frame adds only what moves."""

from __future__ import annotations

import io
import itertools
import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from PIL import Image, ImageColor

from planner_np.base.errors import InputError
from planner_np.view.backdrop import draw_ground
from planner_np.view.figure import open_sheet, picture, write_replans
from planner_np.view.palette import FAULT, FLOOR, INK, OBSTACLE
from planner_np.view.room import BodyArtist, Planned, Trails, draw_goals, draw_names
from planner_np.view.storyboard import Storyboard

DPI = 88
VIDEO_DPI = 128
FRAME_MILLISECONDS = 70
VIDEO_RATE = 30  # frames a second
HOLD_MILLISECONDS = 1500  # on the last frame
FRAMES = 180  # of a GIF; fewer if it would be slower than real time
SPEED_UP = 20  # beyond this, it gets up to twice as many
COLOURS = 127

Camera = Callable[[float], Image.Image]


def gif(story: Storyboard) -> bytes:
    """The story played; a single frame if nothing moves."""
    with _camera(story, DPI) as shoot:
        # With one palette and no dithering, a frame differs from the last only where things moved.
        palette = _palette(shoot(story.duration / 2), story)
        frames = [
            shoot(time).quantize(palette=palette, dither=Image.Dither.NONE)
            for time in _times(story, 1000 / FRAME_MILLISECONDS)
        ]
    output = io.BytesIO()
    durations = [FRAME_MILLISECONDS] * (len(frames) - 1) + [HOLD_MILLISECONDS]
    frames[0].save(
        output, "gif", save_all=True, append_images=frames[1:], duration=durations, loop=0
    )
    return output.getvalue()


def mp4(story: Storyboard) -> bytes:
    """The same in H.264, larger and smoother."""
    import imageio_ffmpeg

    with _camera(story, VIDEO_DPI) as shoot, tempfile.TemporaryDirectory() as folder:
        path, last = Path(folder) / "video.mp4", shoot(story.duration)
        width, height = (side - side % 2 for side in last.size)  # as players need
        held = itertools.repeat(last, VIDEO_RATE * HOLD_MILLISECONDS // 1000)
        encoder = imageio_ffmpeg.write_frames(
            str(path),
            (width, height),
            fps=VIDEO_RATE,
            quality=None,
            macro_block_size=2,
            output_params=["-crf", "20", "-preset", "veryfast", "-movflags", "+faststart"],
        )
        try:
            with closing(encoder):
                encoder.send(None)
                for frame in itertools.chain(map(shoot, _times(story, VIDEO_RATE)), held):
                    encoder.send(frame.crop((0, 0, width, height)).tobytes())
            return path.read_bytes()
        except (OSError, RuntimeError) as error:
            raise InputError(f"FFmpeg could not make the video: {error}") from None


def _times(story: Storyboard, rate: float) -> list[float]:
    usual = FRAMES * FRAME_MILLISECONDS / 1000
    seconds = min(story.duration, np.clip(story.duration / SPEED_UP, usual, 2 * usual))
    return np.linspace(0, story.duration, 1 + math.ceil(seconds * rate - 1e-9)).tolist()


@contextmanager
def _camera(story: Storyboard, dpi: int) -> Iterator[Camera]:
    """A function that gives the frame for a time."""
    if story.duration == 0:
        yield lambda _: Image.open(io.BytesIO(picture(story, "png"))).convert("RGB")
        return
    with open_sheet(story, dpi) as sheet:
        canvas, floor, chart = sheet.canvas, sheet.floor, sheet.chart
        draw_ground(floor, story.ground)
        draw_goals(floor, story)
        draw_names(floor, story, time=None)
        if not (story.is_crowded or story.chapters):
            whole = Trails(floor, story)
            whole.show(0.0, story.duration)
            whole.artist.set_alpha(0.11)
        canvas.draw()
        background = canvas.copy_from_bbox(canvas.figure.bbox)

        planned = Planned(floor, story) if story.chapters else None
        trails, bodies = Trails(floor, story), BodyArtist(floor, story)
        cursor = chart.axvline(0, color=INK, lw=1.2, clip_on=False) if chart else None
        tail = story.duration if story.chapters and not story.is_crowded else story.recent
        moving: list[Artist] = [trails.artist, bodies.artist, sheet.clock, *sheet.replans]

        def shoot(time: float) -> Image.Image:
            canvas.restore_region(background)
            if planned:
                planned.show(time)
                floor.draw_artist(planned.closed)
                floor.draw_artist(planned.artist)
            if cursor:
                cursor.set_xdata([time, time])
                canvas.figure.draw_artist(cursor)
            trails.show(time - tail, time)
            bodies.show(time)
            sheet.clock.set_text(f"{time:.1f} s")
            write_replans(sheet, story, time)
            for artist in moving:
                canvas.figure.draw_artist(artist)
            return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

        yield shoot


def _palette(frame: Image.Image, story: Storyboard) -> Image.Image:
    """The frame's main colours, with the flat ones exact instead of merged with their like."""
    flat = dict.fromkeys(["white", FLOOR, OBSTACLE, FAULT, *(a.colour for a in story.actors)])
    exact = np.array([ImageColor.getrgb(colour) for colour in flat])
    palette = frame.quantize(COLOURS - len(exact), Image.Quantize.FASTOCTREE)
    found = np.reshape(palette.getpalette() or [], (-1, 3))
    distinct = found[abs(found[:, None] - exact).max(axis=2).min(axis=1) > 6]
    palette.putpalette(np.vstack([exact, distinct]).astype(np.uint8).tobytes())
    return palette
