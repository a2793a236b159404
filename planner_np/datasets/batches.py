"""Files of many scenes of one kind."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from planner_np.base.atomic import write_atomic
from planner_np.datasets.extras import with_extras
from planner_np.datasets.kinds import KINDS
from planner_np.datasets.kinds.buildings import RESOLUTION, mapped_building
from planner_np.datasets.kinds.rooms import WIDENING, door_series
from planner_np.model.scene import SCENE_FORMAT, Scene
from planner_np.model.validation import Json


@dataclass(frozen=True)
class Batch:
    """What to draw of a kind. A smaller `count` gives the first draws of a larger one."""

    count: int
    seed: int = 0
    objects: int | None = None
    robots: int | None = None
    wings: int = 1  # of a building
    resolution: float = RESOLUTION  # of its map, in metres
    extras: tuple[str, ...] = ()


def save_batch(path: Path, kind: str, batch: Batch) -> int:
    """Write JSON Lines, with any maps beside them, and return the number of scenes."""
    numbers = tqdm(range(1, batch.count + 1), desc=kind, unit="draw", leave=False, disable=None)
    scenes = [scene for number in numbers for scene in _draw(path.parent, kind, batch, number)]
    write_atomic(path, "".join(json.dumps(scene) + "\n" for scene in scenes))
    return len(scenes)


def _draw(folder: Path, kind: str, batch: Batch, number: int) -> Iterator[Json]:
    """A scene, or a series of them, from a random stream that no other draw shares."""
    stream = [batch.seed, zlib.crc32(kind.encode()), number]
    rng = np.random.default_rng(stream)
    objects, robots = KINDS[kind].sizes(rng, batch.objects, batch.robots)
    name = f"{kind}-{number:03}"

    def written(scene: Scene) -> Json:
        return with_extras(scene, batch.extras, *stream).to_dict()

    if kind == "buildings":
        path = folder / f"{name}.yaml"
        scene = mapped_building(rng, objects, robots, path, batch.wings, batch.resolution)
        if batch.extras:
            traced = Scene.from_dict(scene | {"workspace": {"map": str(path)}})
            scene = written(traced) | {"name": name, "workspace": scene["workspace"]}
        yield {"format": SCENE_FORMAT, "name": name, **scene}
    elif kind == "widening-doors":
        for door, each in zip(WIDENING, door_series(rng, objects, robots), strict=True):
            yield written(each) | {
                "name": f"{name}-{door}",
                "meta": {"series": name, "door": door},
            }
    else:
        yield written(KINDS[kind].draw(rng, objects, robots)) | {"name": name}
