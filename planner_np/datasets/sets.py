"""The paper's sets: nominal scenes that have a seed, and perturbed variants that have one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from tqdm import tqdm

from planner_np.base.errors import InputError
from planner_np.datasets.cache import cached_seed_plan
from planner_np.datasets.config import SETS, DataConfig, SetConfig
from planner_np.datasets.drawing import draw_scene, perturb
from planner_np.model.scene import Scene
from planner_np.seed import NoSeedPlan
from planner_np.workers import Pool

DRAWS = 20  # for one scene, before its kind is taken to have no seed


@dataclass(frozen=True)
class SceneSet:
    """Scenes with four robots; `meta["nominal"]` names the scene that each one varies."""

    scenes: tuple[Scene, ...]
    discarded_nominal: int  # draws that had no seed
    discarded_variants: int


def generate_set(config: DataConfig, name: str, pool: Pool) -> SceneSet:
    """Draw one of `SETS`, ordered by object count, nominal scene and variant.

    Every seed stays in the cache, so a repeated or interrupted call finds only the missing ones.
    """
    sizes: SetConfig = getattr(config, name)
    places = [(objects, index) for objects in config.objects for index in range(sizes.nominal)]
    families = []
    total = len(places) * (1 + sizes.variants)
    with tqdm(total=total, desc=f"{name} set", unit="scene", leave=False, disable=None) as bar:
        for family in pool.map(partial(_draw_family, config, name), places):
            families.append(family)
            bar.update(len(family.scenes))
    return SceneSet(
        tuple(scene for family in families for scene in family.scenes),
        sum(family.discarded_nominal for family in families),
        sum(family.discarded_variants for family in families),
    )


def _draw_family(config: DataConfig, name: str, place: tuple[int, int]) -> SceneSet:
    """A nominal scene and its variants, from a random stream that no other family shares."""
    objects, index = place
    sizes: SetConfig = getattr(config, name)
    rng = np.random.default_rng([config.seed, SETS.index(name), objects, index])
    room = config.unseen_room if name == "test_unseen" else config.room
    label = f"{name}-m{objects}-{index:03}"

    def draw_nominal() -> Scene:
        return replace(draw_scene(rng, objects, room), name=label, meta={"nominal": label})

    nominal, discarded = _first_with_seed(draw_nominal)
    variants = [
        _first_with_seed(partial(perturb, rng, nominal, f"{label}-v{variant + 1}"))
        for variant in range(sizes.variants)
    ]
    return SceneSet(
        (nominal, *(scene for scene, _ in variants)), discarded, sum(lost for _, lost in variants)
    )


def _first_with_seed(draw: Callable[[], Scene]) -> tuple[Scene, int]:
    """The first draw that has a seed, and how many were discarded before it."""
    for discarded in range(DRAWS):
        scene = draw()
        with suppress(NoSeedPlan):
            cached_seed_plan(scene)
            return scene, discarded
    raise InputError(
        f"{scene.name}: none of {DRAWS} draws has a seed; use fewer objects or a larger room"
    )
