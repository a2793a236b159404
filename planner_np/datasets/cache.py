"""Seeds on disk, so that each is found once."""

from __future__ import annotations

import hashlib
import json
import pickle
from pathlib import Path

from planner_np.base.caches import cache_directory, keep, recall
from planner_np.model.scene import Scene
from planner_np.seed import SEED_VERSION, NoSeedPlan, SeedPlan, find_seed_plan, needs_whole_team


def cached_seed_plan(scene: Scene) -> SeedPlan:
    """`find_seed_plan`, remembering its failures too.

    All team sizes share the first robot's, unless the scene `needs_whole_team`.
    """
    team = needs_whole_team(scene)
    path = _entry(scene, team)
    try:
        found = pickle.loads(recall(path) or b"")
    except Exception:  # there is none, or it holds classes that have since changed
        try:
            found = find_seed_plan(scene, team=team)
        except NoSeedPlan as failure:
            found = failure
        keep(path, pickle.dumps(found))
    if isinstance(found, NoSeedPlan):
        raise found
    return found


def _entry(scene: Scene, team: bool) -> Path:
    whole = scene.to_dict()
    facts = whole | {"robots": whole["robots"][: None if team else 1], "name": None, "meta": None}
    key = hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()
    return cache_directory("seeds") / str(SEED_VERSION) / key[:2] / f"{key[2:32]}.pickle"
