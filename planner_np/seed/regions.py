"""A place in its region for each object that has one, chosen before anything is planned."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.model.frames import place
from planner_np.model.layout import surely_covered
from planner_np.model.matching import assignment
from planner_np.model.obstacles import indexed
from planner_np.model.parts import Object, Region
from planner_np.motion.schedule import Schedule
from planner_np.motion.world import DISTANT, World

Target = tuple[float, ...]

SPACINGS = (1.0, 0.6, 0.3, 0.1, 0.0)  # robot widths between two objects, roomiest first
MOST_SLOTS = 40  # along a side of the region
SLACK = 0.002  # metres kept from every limit, against rounding


def choose_targets(schedule: Schedule, variant: int) -> list[Target | None]:
    """A pose or a place for every object. Clutter has its start; one with no room has `None`.

    Variant 0 leaves objects that are already inside where they are. Others pack them anew.
    """
    world, rng = schedule.world, np.random.default_rng(variant)
    scene = world.scene
    targets = [scene.objects[taken].target for taken in world.taken]
    sharing: dict[Region, list[int]] = {}
    for number, item in enumerate(scene.objects):
        if isinstance(item.goal, Region):
            sharing.setdefault(item.goal, []).append(number)
        elif item.target is None:
            targets[number] = item.start
    used = [_possibly_covered(item) for item in scene.objects if sharing and item.target]
    for region in sorted(sharing, key=lambda region: shapely.Polygon(region.inside).area):
        area, waiting = shapely.Polygon(region.inside), []
        for number in sharing[region]:
            item = scene.objects[number]
            shape = shapely.polygons(place(item.outline, item.start))
            is_settled = variant % 2 == 0 and area.buffer(scene.goal_tolerance / 2).covers(shape)
            if is_settled and not shapely.dwithin(shape, used, scene.clearance).any():
                targets[number] = item.start
            else:
                waiting.append(number)
        used += [_shape(world, n, scene.objects[n].start) for n in sharing[region] if targets[n]]
        for number, target in _pack(schedule, area, waiting, used, rng if variant else None):
            targets[number] = target
            used.append(_shape(world, number, target))
    return targets


def usable_part(world: World, area: shapely.Geometry) -> shapely.Geometry:
    """What is left of an area where bodies keep clear of the walls and the obstacles."""
    scene, rules = world.scene, world.rules
    low, high = rules["low"], rules["high"]
    area = area.intersection(shapely.box(low.real, low.imag, high.real, high.imag))
    obstacles = indexed(scene.workspace.obstacles)
    near = obstacles.shapes[obstacles.tree.query(area, "dwithin", scene.clearance)]
    if len(near):
        near = shapely.intersection(near, area.envelope.buffer(2 * scene.clearance + SLACK))
        area = area.difference(shapely.union_all(near).buffer(scene.clearance + SLACK))
    return area


def _pack(
    schedule: Schedule,
    area: shapely.Polygon,
    items: list[int],
    used: list[shapely.Geometry],
    rng: np.random.Generator | None,
) -> Iterator[tuple[int, Target]]:
    """Like objects share a grid, the largest first: the roomiest grid that has slots for all."""
    world, scene = schedule.world, schedule.world.scene
    usable = usable_part(world, area)
    kinds = {id(world.kinds[item]): world.kinds[item] for item in items}.values()
    ranked = sorted(kinds, key=lambda kind: -abs(kind.corners - kind.centroid).max())
    for spacing in SPACINGS:
        gap = scene.clearance + SLACK + spacing * scene.robot_model.width
        chosen: list[tuple[int, Target]] = []
        for kind in ranked:
            schedule.require_time()
            alike = [item for item in items if world.kinds[item] is kind]
            others = [*used, *(_shape(world, *each) for each in chosen)]
            slots = max(_grids(world, usable, alike[0], gap, others), key=len, default=np.zeros(0))
            if len(slots) < len(alike):
                break
            middle = complex(*slots[len(slots) // 2, :2])
            starts = np.array([complex(*scene.objects[item].start[:2]) for item in alike])
            detours = np.minimum(world.ways(starts, middle) - abs(starts - middle), DISTANT)
            costs = abs(starts[:, None] - slots[:, :2] @ [1, 1j]) + detours[:, None]
            if rng is not None:
                costs += rng.random(costs.shape) * world.rules["scale"]
            chosen += zip(
                alike, map(tuple, slots[assignment(costs, schedule.deadline)].tolist()), strict=True
            )
        else:
            yield from chosen
            return


def _grids(
    world: World, usable: shapely.Geometry, item: int, gap: float, others: list[shapely.Geometry]
) -> Iterator[NDArray[np.float64]]:
    """Poses in rows along the region's sides, for each of a few ways to lay the object."""
    frame = shapely.get_coordinates(shapely.oriented_envelope(usable)) @ [1, 1j]
    if len(frame) < 5:
        return
    along, corners = (frame[1] - frame[0]) / abs(frame[1] - frame[0]), world.kinds[item].corners
    span, tree = (frame[:4] / along).view(float).reshape(4, 2), shapely.STRtree(others)
    shapely.prepare(usable)
    side = complex(world.kinds[item].contacts["heading"][0])
    for turn in (1 / side, 1j / side):
        body = (corners * turn).view(float).reshape(-1, 2)
        low, high = span.min(0) - body.min(0) + SLACK / 4, span.max(0) - body.max(0) - SLACK / 4
        if (low > high).any():
            continue
        pitch = np.ptp(body, axis=0) + gap
        counts = np.minimum(1 + (high - low) // pitch, MOST_SLOTS).astype(int)
        pitch = np.where(counts == MOST_SLOTS, (high - low) / (MOST_SLOTS - 1), pitch)
        # Centred keeps away from the walls; the others suit a region that is no rectangle.
        for share in (0.5, 0.0, 1.0):
            first = low + share * (high - low - (counts - 1) * pitch)
            x, y = (first[k] + pitch[k] * np.arange(counts[k]) for k in (0, 1))
            points = (x[:, None] + 1j * y).ravel() * along
            yaws = np.full(len(points), np.angle(along * turn))
            poses = np.column_stack([points.real, points.imag, yaws])
            shapes = shapely.polygons(place(world.scene.objects[item].outline, poses))
            fits = shapely.covers(usable, shapes)
            fits[tree.query(shapes, "dwithin", gap)[0]] = False
            yield poses[fits]


def _shape(world: World, item: int, pose: Target) -> shapely.Polygon:
    return shapely.polygons(place(world.scene.objects[item].outline, pose))


def _possibly_covered(item: Object) -> shapely.Polygon:
    """What an object may cover at its own goal: for a free heading, all that it could."""
    if item.target is not None and len(item.target) == 2:
        return shapely.Point(item.target).buffer(np.hypot(*item.outline.T).max())
    return surely_covered(item)
