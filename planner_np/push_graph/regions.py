"""A place in its region for each object that has one, chosen by whether it can be pushed there."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.base.caches import by_identity
from planner_np.geometry.poses import locate, make_pose
from planner_np.model.frames import as_points, place
from planner_np.model.layout import footprint
from planner_np.model.matching import assignment
from planner_np.model.parts import Object, Region
from planner_np.motion.segments import Segment
from planner_np.motion.world import World
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.packing import SLACK, Approach, Margins, Packing, slack
from planner_np.push_graph.reach import reaches

Target = tuple[float, ...]
Place = tuple[Approach, complex]  # how an object is pushed in, and where its centroid ends
CanTransfer = Callable[[int, Target, NDArray[Segment]], bool]  # an object, to there, past these


class Style(NamedTuple):
    """A way to fill a region. Lengths are in metres for a MuSHR."""

    spacing: float  # between two objects, beyond the clearance
    lane: float  # of free straight push into each place
    inset: float  # half widths of an object from the edge; if negative, of the goal tolerance
    tilt: float | None  # fill from the back, and this much from one side; `None`: nearest first


WELL_INSIDE = 0.5  # half widths of an object, from the edge of its region
# Roomiest first. Nearest first leaves every lane open, so that the objects may come in any order.
STYLES = (
    Style(spacing=0.25, lane=0.6, inset=WELL_INSIDE, tilt=None),
    Style(spacing=0.03, lane=0.5, inset=WELL_INSIDE, tilt=None),
    Style(spacing=0.15, lane=0.8, inset=WELL_INSIDE, tilt=0.01),
    Style(spacing=0.08, lane=0.6, inset=WELL_INSIDE, tilt=0.01),
    Style(spacing=0.02, lane=0.4, inset=0.0, tilt=0.01),
    Style(spacing=0.0, lane=0.1, inset=-0.8, tilt=0.01),
    Style(spacing=0.0, lane=0.1, inset=-0.8, tilt=0.7),  # staggers the objects, by a bumper's gap
)
FIRST_STYLES = (0, 2, 3, 4)  # of each variant in turn
LAYOUTS = 5  # of one region, that are tested with transfers
TRIES = 7  # places for one object; each failure rules out twice as wide a disc round it
TAKERS = 3  # like objects that are offered one place
CLOSED_IN = 0.1  # the share of places that may depend on the order, when nearest come first
FIRST_DISC = 0.04  # metres for a MuSHR
TURNING = 0.7  # metres for a MuSHR that it costs to arrive square to the way to the place


def choose_targets(
    schedule: Schedule, variant: int, can_transfer: CanTransfer
) -> list[Target | None]:
    """A pose or a place for every object. Clutter has its start; one with no place has `None`.

    Each `variant` fills the regions in another way.
    """
    progress = schedule.tools.search.query
    expansions = progress["expansions"]
    targets = _targets(schedule.world, variant, schedule=schedule, can_transfer=can_transfer)
    progress["expansions"] = expansions  # a budget must not depend on what was remembered
    return targets


@by_identity
def _targets(
    world: World, variant: int, *, schedule: Schedule, can_transfer: CanTransfer
) -> list[Target | None]:
    scene, sharing = world.scene, dict[shapely.Polygon, list[int]]()
    targets = [scene.objects[taken].target for taken in world.taken]
    for number, item in enumerate(scene.objects):
        if isinstance(item.goal, Region):
            sharing.setdefault(shapely.Polygon(item.goal.inside).normalize(), []).append(number)
        elif item.target is None:
            targets[number] = item.start
    if sharing:
        placer = _Placer(schedule, variant, can_transfer, targets)
        for area, items in sharing.items():
            placer.settle(area, items)
        for area in sorted(sharing, key=shapely.area):
            placer.fill(area, sharing[area])
        schedule.require_time()  # what was cut short must not be remembered
    return targets


@dataclass
class _Layout:
    targets: dict[int, Target] = field(default_factory=dict)  # in their order of arrival
    doubts: int = 0  # places to which no transfer was found


class _Placer:
    """Writes places into `targets`, region by region."""

    def __init__(
        self,
        schedule: Schedule,
        variant: int,
        can_transfer: CanTransfer,
        targets: list[Target | None],
    ) -> None:
        self.schedule, self.world = schedule, schedule.world
        self.objects = self.world.scene.objects
        self.variant, self.can_transfer, self.targets = variant, can_transfer, targets
        self.scale, self.starts = float(self.world.rules["scale"]), schedule.rests()
        has_face = [
            schedule.possible(self.world.touches(number, make_pose(*item.start))).any()
            for number, item in enumerate(self.objects)
        ]
        self.is_movable = (reaches(schedule) & has_face).sum(axis=0) > 0
        # What each object covers in the end, as far as that is known.
        is_tight = self.world.variant.is_tight
        self.ends = np.array([_covered(item, is_tight) for item in self.objects])
        robots = zip(self.world.scene.robots, self.world.scene.models, strict=True)
        self.homes = [
            _at(model.outline, robot.target, is_tight) for robot, model in robots if robot.target
        ]

    def settle(self, area: shapely.Polygon, items: list[int]) -> None:
        """Leave those that start inside where they are, unless another's goal needs the place."""
        scene = self.world.scene
        goals = shapely.STRtree(
            [*self.ends[[bool(item.target) for item in self.objects]], *self.homes]
        )
        allowed = area.buffer(max(0.0, scene.goal_tolerance - 1e-6))
        for item in items:
            shape = footprint(self.objects[item].outline, self.objects[item].start)
            is_in_the_way = len(goals.query(shape, "dwithin", scene.clearance)) > 0
            if allowed.covers(shape) and not (is_in_the_way and self.is_movable[item]):
                self.targets[item], self.ends[item] = self.objects[item].start, shape

    def fill(self, area: shapely.Polygon, items: list[int]) -> None:
        """Round those that are settled or, failing that and in every fourth variant, anew."""
        waiting = [item for item in items if self.targets[item] is None]
        anew = [item for item in items if item in waiting or self.is_movable[item]]
        choices = [waiting, anew][:: -1 if self.variant % 4 == 1 else 1][: 1 + (anew != waiting)]
        layouts = (self._layouts(area, each) for each in choices if waiting)
        best = None
        for layout in itertools.chain(*(itertools.islice(each, LAYOUTS) for each in layouts)):
            if best is None or layout.doubts < best.doubts:
                best = layout
            if not best.doubts:
                break
        for item, target in best.targets.items() if best else ():
            self.targets[item], self.ends[item] = (
                target,
                footprint(self.objects[item].outline, target),
            )

    def _layouts(self, area: shapely.Polygon, items: list[int]) -> Iterator[_Layout]:
        """Those with a place for every object. The largest go first, and then the nearest."""
        away = shapely.distance(
            area, [footprint(self.objects[i].outline, self.objects[i].start) for i in items]
        )
        order = np.lexsort((away, -self.starts["radius"][items].round(3)))
        items, tolerance = [items[each] for each in order], self.world.scene.goal_tolerance
        half_width = max(self.world.outlines[item].half_width for item in items)
        for style in STYLES[FIRST_STYLES[self.variant % 4] :]:
            inset = style.inset * (half_width if style.inset > 0 else tolerance)
            margins = Margins(
                inset + slack(self.world) / 4, style.spacing * self.scale, style.lane * self.scale
            )
            packing = Packing(self.world, area, margins)
            for turn in range(1 if style.tilt is None or len(items) == 1 else 4):
                queue = items
                if style.tilt is not None:
                    # Transfers are dear, so first see whether the objects fit at all.
                    if not (rough := self._lay_out(packing, items, style, turn, tries=0)):
                        continue
                    queue = self._matched(rough)
                if layout := self._lay_out(packing, queue, style, turn, TRIES):
                    yield layout

    def _matched(self, layout: _Layout) -> list[int]:
        """Who takes each place, if like objects swap for the least sum of squared distances.

        Squaring penalises long trips, so the object nearest to the region goes in deepest.
        """
        items = np.array(list(layout.targets))
        places, starts = as_points(list(layout.targets.values())), self.starts["centre"][items]
        kinds = np.array([id(self.world.outlines[item]) for item in items])
        for kind in set(kinds):
            alike = np.flatnonzero(kinds == kind)
            costs = abs(places[alike, None] - starts[alike]) ** 2
            items[alike] = items[alike[assignment(costs, self.schedule.deadline)]]
        return items.tolist()

    def _lay_out(
        self, packing: Packing, items: list[int], style: Style, turn: int, tries: int
    ) -> _Layout | None:
        layout, rests = _Layout(), self._begin(packing, items, style)
        middle = as_points(shapely.get_coordinates(packing.area.centroid)).sum()
        towards = middle - self.starts["centre"][items].mean()
        waiting = list(items)
        while waiting:
            self.schedule.require_time()
            item, first, found = waiting[0], None, None
            # A place at the back is for any like object that can get there.
            alike = (i for i in waiting if self.world.outlines[i] is self.world.outlines[item])
            takers = list(itertools.islice(alike, 1 if style.tilt is None else TAKERS))
            for attempt in range(max(1, tries)):
                if style.tilt is None:
                    found = self._nearest(packing, item)
                elif len(items) == 1:  # the middle leaves most room to the regions beside it
                    found = self._nearest(packing, item, middle)
                else:
                    found = self._deepest(packing, item, towards, turn, style.tilt)
                first = first or found
                if not (found and tries):
                    break
                able = (i for i in takers if self.can_transfer(i, found[0].pose(found[1]), rests))
                if (taker := next(able, None)) is not None:
                    item = taker
                    break
                packing.rule_out(found[1], FIRST_DISC * self.scale * 2**attempt)
                found = None
            layout.doubts += found is None
            if not (found := found or first):
                return None
            waiting.remove(item)
            layout.targets[item] = target = found[0].pose(found[1])
            packing.add_body(footprint(self.objects[item].outline, target), blocks_lanes=True)
            if style.tilt is None:
                packing.keep_lane_open(*found)
            arrival = self.world.lying(item, make_pose(*target))
            rests = np.append(rests, self.schedule.rests_after(arrival))
        if style.tilt is None and not layout.doubts:
            # An open lane is of no use if those that came later have closed the way to it.
            earlier = list(layout.targets.items())[:-1]
            closed_in = sum(not self.can_transfer(*each, rests) for each in earlier)
            layout.doubts += closed_in > CLOSED_IN * len(items)
        return layout

    def _begin(self, packing: Packing, items: list[int], style: Style) -> NDArray[Segment]:
        """Put in the other objects, and return the rests of those that are there from the start."""
        packing.clear()
        for home in self.homes:
            packing.add_body(home, blocks_lanes=False)
        is_other = ~np.isin(range(len(self.objects)), items)
        ends = [target or () for target in self.targets]
        stays = np.array([end == item.start for end, item in zip(ends, self.objects, strict=True)])
        is_near = is_other & shapely.dwithin(self.ends, packing.area, 2 * packing.reach)
        for other in np.flatnonzero(is_near).tolist():
            is_fixed = not self.is_movable[other]
            is_clutter = isinstance(self.objects[other].goal, str)
            if style.tilt is None or is_fixed or not is_clutter:
                packing.add_body(self.ends[other], style.tilt is None or stays[other])
            else:
                is_near[other] = False
        return self.starts[np.flatnonzero(is_near & stays & ~self.is_movable)]

    def _nearest(self, packing: Packing, item: int, aim: complex | None = None) -> Place | None:
        """To the object's start, round the obstacles, or else to `aim`."""
        start, best, least = self._centroid(item), None, math.inf
        point = start if aim is None else aim
        for approach in packing.approaches(self.world.outlines[item]):
            parts = shapely.get_parts(packing.places(approach))
            lines = shapely.shortest_line(parts, shapely.Point(point.real, point.imag))
            nearest = as_points(shapely.get_coordinates(lines)[::2])
            centres = np.append(nearest, as_points(shapely.get_coordinates(parts)))
            bend = abs(np.angle((centres - start) / approach.direction)) / (math.pi / 2)
            costs = self._ways(item, centres) + TURNING * self.scale * bend
            if aim is not None:
                costs = np.where(costs < math.inf, abs(centres - aim) + SLACK * bend, math.inf)
            if costs.min(initial=math.inf) < least:
                best, least = (approach, complex(centres[costs.argmin()])), costs.min()
        return best

    def _deepest(
        self, packing: Packing, item: int, towards: complex, turn: int, tilt: float
    ) -> Place | None:
        """By the first approach that has a place left. The objects' own side is tried first."""
        approaches = packing.approaches(self.world.outlines[item])
        approaches = sorted(approaches, key=lambda each: -(towards / each.direction).real)
        turn = (turn + self.variant // 2) % max(1, len(approaches))
        for approach in approaches[turn:] + approaches[:turn]:
            centres = as_points(shapely.get_coordinates(packing.places(approach)))
            if len(centres := centres[self._ways(item, centres) < math.inf]):
                side = math.copysign(tilt, (towards / approach.direction).imag)
                depths = (centres / approach.direction * (1 - 1j * side)).real
                return approach, complex(centres[depths.argmax()])
        return None

    def _ways(self, item: int, centres: NDArray[np.complex128]) -> NDArray[np.float64]:
        """Round the obstacles. A place that the object would pass for lying on is of no use."""
        ways = self.world.ways(centres, self._centroid(item), self.world.outlines[item].half_width)
        return np.where(ways > self.world.scene.goal_tolerance, ways, math.inf)

    def _centroid(self, item: int) -> complex:
        return complex(
            locate(make_pose(*self.objects[item].start), self.world.outlines[item].centroid)
        )


def _covered(item: Object, is_tight: bool) -> shapely.Polygon:
    """What an object covers at its own goal."""
    if isinstance(item.goal, str):
        return footprint(item.outline, item.start)
    return _at(item.outline, item.target, is_tight) if item.target else shapely.Polygon()


def _at(outline: NDArray[np.float64], target: Target, is_tight: bool) -> shapely.Polygon:
    """With a free heading, all that it could cover or, without margins, all that it must."""
    if len(target) == 3:
        return shapely.polygons(place(outline, target))
    least = shapely.LinearRing(outline).distance(shapely.Point(0, 0))
    return shapely.Point(target).buffer(least if is_tight else np.hypot(*outline.T).max())
