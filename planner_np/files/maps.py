"""ROS `map_server` maps: a YAML file of settings, and the image that it names."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, fields
from functools import lru_cache, partial
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError
from planner_np.files.documents import interpret, parse
from planner_np.files.scalars import unquoted
from planner_np.files.text import beside, read_text
from planner_np.model.occupancy import FREE, OCCUPIED, STRIP, UNKNOWN, OccupancyMap
from planner_np.model.parts import FILE_KEYS, Pose, Positive
from planner_np.model.validation import Fault, Faults, Json, validate

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_CELLS = 80_000_000
UNKNOWN_GREY = 205
FORMATS = ("PPM", "PNG", "BMP", "GIF", "JPEG", "TIFF")

images_read: set[Path] = set()  # by this process, so that no picture is written over one

Share = Annotated[float, Field(ge=0, le=1)]


@dataclass(frozen=True)
class MapFields:
    """A map's YAML file."""

    image: str
    resolution: Positive
    origin: Pose
    negate: Literal[0, 1]
    occupied_thresh: Share
    free_thresh: Share
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def is_map(data: Any) -> bool:
    if not isinstance(data, dict) or "workspace" in data:
        return False
    return len({"image", "resolution", "origin", "free_thresh"} & set(data)) > 1


def holds_map(path: PathLike) -> bool:
    """Whether a file is a map's YAML, rather than scenes or plans."""
    text = read_text(path)
    return len(text) < 2**16 and any(is_map(document.data) for document in parse(path, text))


def files_named(path: PathLike, workspace: Json) -> dict[str, str]:
    """A workspace's map and mask, which are relative to the scene's file, as usable from here."""
    written = {key: workspace.get(key) for key in FILE_KEYS}
    return {key: beside(path, name) for key, name in written.items() if isinstance(name, str)}


def load_map(path: PathLike) -> OccupancyMap:
    """The cells of a map. The last few images are kept, for as long as they do not change."""
    maps = interpret(parse(path, read_text(path)), partial(_map_from_dict, path))
    if len(maps) != 1:
        raise InputError(f"{path}: holds {len(maps)} maps, not one")
    return maps[0]


def _map_from_dict(path: PathLike, data: Any) -> OccupancyMap:
    if isinstance(data, dict):
        # Like map_server, ignore the keys that other tools add.
        data = {f.name: data[f.name] for f in fields(MapFields) if data.get(f.name) is not None}
        data |= {key: _as_numbers(data[key]) for key in data.keys() - {"image", "mode"}}
        if isinstance(data.get("negate"), bool):
            data["negate"] = int(data["negate"])
        if isinstance(data.get("mode"), str):
            data["mode"] = data["mode"].lower()
    settings = validate(MapFields, data)
    image = Path(beside(path, settings.image))
    try:
        if not image.is_file():
            namesake = Path(path).with_name(PureWindowsPath(settings.image).name or "?")
            hint = f"; did you mean {namesake.name!r}?" if namesake.is_file() else ""
            raise InputError(f"there is no such file{hint}")
        status = image.stat()
        images_read.add(image.resolve())
        return _decoded(image.resolve(), settings, (status.st_mtime_ns, status.st_size))
    except (OSError, ValueError) as error:
        cause = f"cannot read {str(image)!r}: {getattr(error, 'strerror', None) or error}"
        raise Faults([Fault(("image",), cause)]) from None


def _as_numbers(value: Any) -> Any:
    """map_server reads a quoted number as that number."""
    if isinstance(value, list):
        return list(map(_as_numbers, value))
    number = unquoted(value.strip()) if isinstance(value, str) and len(value) < 100 else None
    return value if number is None else number


@lru_cache(maxsize=4)
def _decoded(path: Path, settings: MapFields, _version: tuple[int, int]) -> OccupancyMap:
    from PIL import Image

    limit = f"the limit of {MAX_CELLS:,} cells"
    try:
        with (
            open(path, "rb") as file,  # Pillow would map a path into memory, and miss its end
            warnings.catch_warnings(action="ignore"),
            Image.open(file, formats=FORMATS) as image,
        ):
            if image.width * image.height > MAX_CELLS:
                raise InputError(f"its {image.width:,} × {image.height:,} cells exceed {limit}")
            cells = _cells(image, settings)
    except Image.DecompressionBombError:
        raise InputError(f"it is larger than {limit}") from None
    except Image.UnidentifiedImageError:
        raise InputError("it is not a PGM, PNG or other common image, or is cut off") from None
    except (InputError, PermissionError):
        raise
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"the image is cut off or damaged ({error})") from None
    cells.flags.writeable = False
    return OccupancyMap(cells, settings.resolution, settings.origin)


def _cells(image: Image, settings: MapFields) -> NDArray[np.uint8]:
    """Strip by strip, so that only the image and its cells are ever held whole."""
    kinds, cells = _kinds(settings), np.empty((image.height, image.width), np.uint8)
    height = 1 + STRIP // image.width
    for top in range(0, image.height, height):
        strip = image.crop((0, top, image.width, min(top + height, image.height)))
        rows = cells[::-1][top : top + height]
        if strip.mode.startswith("I"):
            rows[:] = kinds[::3][np.asarray(strip).clip(0, 65535) >> 8]
        elif strip.mode == "L" and "transparency" not in strip.info:
            rows[:] = kinds[::3][np.asarray(strip)]
        else:
            red, green, blue, alpha = map(np.asarray, strip.convert("RGBA").split())
            rows[:] = kinds[red.astype(np.uint16) + green + blue]
            rows[alpha < (255 if settings.mode == "scale" else 128)] = UNKNOWN
    return cells


def _kinds(settings: MapFields) -> NDArray[np.uint8]:
    """The kind of cell for each sum of red, green and blue."""
    shade = np.arange(3 * 255 + 1) / 3
    occupancy = shade / 255 if settings.negate else 1 - shade / 255
    is_unknown = shade.round() == UNKNOWN_GREY
    if settings.mode == "raw":
        occupancy, is_unknown = shade.round() / 100, shade.round() > 100
    cases = [is_unknown, occupancy > settings.occupied_thresh, occupancy < settings.free_thresh]
    return np.select(cases, [UNKNOWN, OCCUPIED, FREE], UNKNOWN).astype(np.uint8)
