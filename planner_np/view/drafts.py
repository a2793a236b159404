"""The storyboard of a scene that may have faults: all of it that can be read."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from planner_np.base import hooks
from planner_np.base.errors import InputError
from planner_np.model.layout import has_size, outline_fault
from planner_np.model.parts import Polygon, RobotModel, SceneFields, Workspace
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.sound_parts import SoundParts
from planner_np.model.state import amended
from planner_np.model.tracing import occupied_areas
from planner_np.model.validation import Fault, Json
from planner_np.view import captions
from planner_np.view.ground import Ground, map_ground, room_ground
from planner_np.view.storyboard import Storyboard, storyboard

NO_ROOM = Workspace(1, 1, "overhang")  # in place of one that cannot be read


def draft_storyboard(draft: Json, faults: Sequence[Fault]) -> Storyboard | None:
    """`None` if no robot can be read."""
    parts = SoundParts.of(draft)
    if not parts.robots:
        return None
    places = {fault.keys[:2] for fault in faults}
    bodies = (("robots", parts.robots), ("objects", parts.objects))
    blamed = (b.name for key, own in bodies for i, b in own.items() if (key, i) in places)
    scene = unchecked_scene(parts, name=str(draft.get("name") or ""))
    reason = " · ".join(map(str, faults))
    story = storyboard(Plan(scene, "", False, reason=reason, at_fault=tuple(blamed)))
    ground = story.ground
    if (fixed := fixed_ground(parts.workspace)).map:
        own = room_ground(scene.workspace, fixed.frame.reshape(2, 2), np.inf).obstacles
        ground = replace(fixed, obstacles=own)
    return replace(story, summary=f"invalid · {captions.cast(scene)}", ground=ground)


def unchecked_scene(parts: SoundParts, name: str = "") -> Scene:
    """Not a scene to plan."""
    room = parts.workspace if parts.workspace and has_size(parts.workspace) else NO_ROOM
    obstacles = _simple(parts.workspace) + _mask(parts.workspace)
    objects = tuple(item for item in parts.objects.values() if not outline_fault(item))
    team, model = tuple(parts.robots.values()), parts.model or RobotModel()
    fields = SceneFields(replace(room, obstacles=obstacles), team, objects, model, name=name)
    return amended(fields, Scene)


def fixed_ground(workspace: Workspace | None) -> Ground:
    """What a workspace takes from other files, as far as they can be read: its map and its mask."""
    mask = replace(NO_ROOM, obstacles=_mask(workspace))
    corners = np.vstack([np.zeros((1, 2)), *mask.obstacles])
    ground = room_ground(mask, corners, np.inf)
    with suppress(InputError):
        if workspace and workspace.map:
            return replace(map_ground(hooks.read_map(workspace.map)), obstacles=ground.obstacles)
    return ground


def _simple(workspace: Workspace | None) -> tuple[Polygon, ...]:
    obstacles = workspace.obstacles if workspace else ()
    return tuple(each for each in obstacles if shapely.Polygon(each).is_valid)


def _mask(workspace: Workspace | None) -> tuple[Polygon, ...]:
    with suppress(InputError):
        if workspace and workspace.keepout:
            return tuple(occupied_areas(hooks.read_map(workspace.keepout)))
    return ()
