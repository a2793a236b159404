"""How one job differs from another. Bodies are matched by name, and their starts do not count."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from planner_np.execution.floorplan import Shapes, bodies_of, models_of
from planner_np.model.obstacles import indexed
from planner_np.model.parts import ANYWHERE, Object, Robot
from planner_np.model.scene import Scene
from planner_np.model.state import amended

SLIVER = 0.001  # metres; a map that is read again may be cut into other polygons
DEMANDS = "group", "pushers", "after"
MOST_TOLD = 6  # changes, in a message


def revised(old: Scene, new: Scene) -> dict[str, str]:
    """Words for each body that has come or gone, or of which something else is asked."""
    if old is new:
        return {}
    before, after = bodies_of(old), bodies_of(new)
    found = {name: "has left" for name in before if name not in after}
    models = models_of(old)
    found |= {n: "has another model" for n, own in models_of(new).items() if models.get(n) != own}
    for name, body in after.items():
        if words := next(_differences(before[name], body), None) if name in before else "is added":
            found[name] = words
    return found


def closed_areas(old: Scene, new: Scene) -> Shapes:
    """The ground that only the new scene's obstacles cover."""
    before, after = indexed(old.workspace.obstacles), indexed(new.workspace.obstacles)
    if before is after or before == after:
        return np.zeros(0, object)
    added, removed = (
        shapely.union_all([shapely.Polygon(each) for each in {*first} - {*second}])
        for first, second in ((after, before), (before, after))
    )
    parts = shapely.get_parts(added - removed)
    return parts[~shapely.is_empty(shapely.buffer(parts, -SLIVER))]


def describe(old: Scene, new: Scene) -> str:
    """Empty if the two are one job."""
    words = [f"{name} {change}" for name, change in revised(old, new).items()]
    if len(words) > MOST_TOLD:
        words[MOST_TOLD - 1 :] = [f"{len(words) - MOST_TOLD + 1} more bodies have changed"]
    words += ["an area is closed"] * bool(len(closed_areas(old, new)))
    words += ["an area is opened"] * bool(len(closed_areas(new, old)))
    words += ["the room or its rules have changed"] * (rules_of(old) != rules_of(new))
    return ", ".join(words)


def only_adds_objects(old: Scene, new: Scene) -> bool:
    known = bodies_of(old)
    kept = tuple(item for item in new.objects if item.name in known)
    return not describe(old, amended(new, Scene, objects=kept))


def rules_of(scene: Scene) -> tuple[object, ...]:
    return scene.workspace.bounds, scene.workspace.boundary, scene.clearance, scene.goal_tolerance


def _differences(old: Robot | Object, new: Robot | Object) -> Iterator[str]:
    if isinstance(old, Robot) and isinstance(new, Robot) and old.on_duty != new.on_duty:
        yield "is back on duty" if new.on_duty else "is off duty"
    if old.goal != new.goal:
        yield "may end anywhere" if new.goal in (ANYWHERE, None) else "has a new goal"
    if any(getattr(old, key, None) != getattr(new, key, None) for key in DEMANDS):
        yield "has new demands"
