"""Tabulate the pushes on offer, for a policy to choose among."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.poses import StoredPose, drive, locate, pose_of
from planner_np.model.push_tables import (
    CURVES,
    NEVER,
    OBJECTS,
    PUSHES,
    SLOTS,
    WAYPOINTS,
    PushTables,
)
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Push
from planner_np.motion.schedule import Schedule
from planner_np.motion.segments import Segment, final_pose
from planner_np.motion.world import DISTANT
from planner_np.search.learned.atlas import FRESH, LEAVING, atlas
from planner_np.search.learned.stretches import Choice
from planner_np.search.learned.transits import WALL, End, new_stencil, sketch_transits

TEAMS = (4, 8, 32)  # a team is padded to one of these sizes, so that JAX compiles seldom
HEADWAY = 4.0  # seconds for a MuSHR between two bodies on one spot
LANDMARKS = 6


class Menu(NamedTuple):
    """The pushes on offer, as the planner and as the policy see them."""

    pushes: NDArray[Push]  # (p,) without arcs for padding
    tables: PushTables


def padded_team(robots: int) -> int:
    return next(size for size in TEAMS if size >= robots)


def blank_tables(robots: int) -> PushTables:
    """For a team of that size, with nothing to push."""
    n, m, p = padded_team(robots), OBJECTS, PUSHES
    return PushTables(
        pace=np.ones((), np.float32),
        present=np.arange(n) < robots,
        free=np.zeros(n, np.float32),
        allowed=np.zeros((n, p), bool),
        source=np.full(p, -1, np.int32),
        left=np.zeros(p, np.int32),
        seconds=np.zeros(p, np.float32),
        ahead=np.zeros(p, np.float32),
        paths=np.zeros((p, 2, WAYPOINTS), np.float32),
        margins=np.zeros((p + n, 3), np.float32),
        places=np.full((p + m, 2), NEVER, np.float32),
        obstructs=np.zeros((p + m, p), np.uint32),
        threats=np.zeros(p, np.uint32),
        lags=np.full((p, p), -NEVER, np.float32),
        transits=np.full((p + n, CURVES, p), NEVER, np.float32),
        crossed=np.zeros((p + n, CURVES, p), np.uint32),
        twins=np.zeros((2, p + n), np.int32),
        routes=np.zeros((p + n, p, CURVES, 2, WAYPOINTS), np.int16),
        stops=np.full((p + n, 2), NEVER, np.float32),
    )


def tabulate(schedule: Schedule, choices: Sequence[Choice], reaches: NDArray[np.bool_]) -> Menu:
    """From where `schedule` leaves everything. `reaches` is (robots, objects)."""
    rules, rests = schedule.world.rules, schedule.rests()
    robots, items = int(rules["robots"]), [choice.item for choice in choices]
    tables, pushes = blank_tables(robots), np.zeros(PUSHES, Push)
    for number, choice in enumerate(choices):
        is_used = choice.transfers["count"] > 0
        rows, stages = np.nonzero(is_used)
        slots = number * SLOTS + np.arange(len(rows))
        pushes[slots], tables.left[slots] = choice.transfers[is_used], is_used.sum(1)[rows] - stages
        tables.source[slots] = np.where(stages > 0, slots - 1, PUSHES + number)
        tables.allowed[:robots, slots] = reaches[:, choice.item, None]
    used = np.flatnonzero(tables.left)
    tables.pace[()] = rules["pace"]
    np.maximum.at(tables.free, schedule.facts["robot"], schedule.facts["release"] / rules["pace"])
    tables.free[:robots] -= tables.free[:robots].min()
    tables.seconds[:] = pushes["lengths"].sum(axis=1) / (rules["push_speed"] * rules["pace"])
    tables.ahead[:] = _to_the_end(tables.seconds, tables.left)
    tables.paths[used] = _scaled(rules, _waypoints(rules, pushes[used])).swapaxes(1, 2)

    arrivals = schedule.rests_after(pushes[used])
    places = np.concatenate([arrivals, rests[items]], dtype=Segment)
    numbers = np.append(used, PUSHES + np.arange(len(items)))
    tables.places[numbers] = _scaled(rules, places["centre"])
    blocks = np.zeros((len(tables.places), PUSHES), bool)
    blocks[numbers[:, None], used] = schedule.blockers(pushes[used], places).T
    bits = (1 << np.append(np.arange(PUSHES) // SLOTS, range(OBJECTS))[:, None]).astype(np.uint32)
    hinders = bits * _to_the_end(blocks, tables.left)
    tables.obstructs[:] = hinders | (bits << OBJECTS) * blocks
    goals = np.arange(len(items)) * SLOTS + tables.left[::SLOTS][: len(items)] - 1
    tables.threats[:] = hinders[goals].sum(axis=0)
    _set_lags(tables, blocks)
    _set_transits(schedule, tables, pushes[used], arrivals, items)
    return Menu(pushes, tables)


def _scaled(rules: Rules, points: NDArray[np.complex128]) -> NDArray[np.float64]:
    points = (points - rules["low"]) / rules["scale"]
    return np.stack([points.real, points.imag], -1)


def _to_the_end(values: NDArray[Any], left: NDArray[np.int32]) -> NDArray[Any]:
    """Sum, or for booleans join, each push's value with the later ones of its transfer."""
    totals = values.copy()
    for count in range(2, left.max() + 1):
        pushes = np.flatnonzero(left == count)
        totals[..., pushes] += totals[..., pushes + 1]
    return totals


def _waypoints(rules: Rules, pushes: NDArray[Push]) -> NDArray[np.complex128]:
    """(pushes, WAYPOINTS) a point between the robot's middle and its load."""
    lengths, curvatures = pushes["lengths"][:, None], pushes["curvatures"][:, None]
    begins = lengths.cumsum(axis=-1) - lengths
    marks = lengths.sum(axis=-1, keepdims=True) * np.linspace(0, 1, WAYPOINTS)[:, None]
    arcs = slice(pushes["count"].max())
    driven = np.clip(marks - begins, 0, lengths)[..., arcs]
    turns = driven * curvatures[..., arcs]
    chords = driven * np.sinc(turns / (2 * np.pi)) * np.exp(1j * (turns.cumsum(-1) - turns / 2))
    local = chords.sum(axis=-1) + np.exp(1j * turns.sum(axis=-1)) * 1.7 * rules["middle"]
    return pushes["position"][:, None] + pushes["heading"][:, None] * local


def _set_lags(tables: PushTables, blocks: NDArray[np.bool_]) -> None:
    """A push waits for its object, for one in its way to leave, and for others to pass its end."""

    def passing(pushes: NDArray[np.intp], places: NDArray[np.integer]) -> NDArray[np.float64]:
        distances = np.square(tables.paths[pushes] - tables.places[places][..., None]).sum(axis=1)
        return tables.seconds[pushes] * distances.argmin(axis=1) / (WAYPOINTS - 1)

    first, then = np.nonzero(blocks[tables.source] & (tables.left > 0)[:, None])
    tables.lags[first, then] = HEADWAY - passing(then, tables.source[first])
    then, first = np.nonzero(blocks[:PUSHES])
    lags = passing(first, then) + HEADWAY - tables.seconds[then]
    tables.lags[first, then] = np.maximum(tables.lags[first, then], lags)
    first = np.flatnonzero(tables.left > 1)
    tables.lags[first, first + 1] = tables.seconds[first] + HEADWAY / 2


def _set_transits(
    schedule: Schedule,
    tables: PushTables,
    pushes: NDArray[Push],
    arrivals: NDArray[Segment],
    items: list[int],
) -> None:
    world, rests = schedule.world, schedule.rests()
    rules, used = world.rules, np.flatnonzero(tables.left)
    objects, team = rests[: rules["objects"]], rests[rules["objects"] :]
    bits, running = 1 << used // SLOTS, rules["run"] / rules["transit_speed"] / rules["pace"]
    is_last = tables.left[used] == 1

    contacts, stops = np.zeros(len(used), End), np.zeros(len(used) + len(team), End)
    contacts["position"], contacts["heading"] = pose_of(pushes)
    contacts["number"], contacts["seconds"] = used, running
    contacts["own"] = bits * (tables.source[used] >= PUSHES)
    made, starts = stops[: len(used)], stops[len(used) :]
    made["position"], made["heading"] = drive(final_pose(arrivals), 0.0, -rules["run"])
    made["number"], made["own"] = used, (bits << OBJECTS) * is_last
    made["seconds"] = running + rules["reversal_pause"] / rules["pace"]
    starts["position"], starts["heading"] = final_pose(team)
    made["volume"], starts["volume"] = LEAVING, np.where(team["length"] < 0, LEAVING, FRESH)
    starts["number"] = PUSHES + np.arange(len(team))
    tables.stops[stops["number"]] = _scaled(rules, stops["position"])
    tables.margins[stops["number"], 0] = _margins(rules, tables.stops[stops["number"]])
    tables.margins[used, 1] = _margins(rules, _scaled(rules, contacts["position"]))
    tables.margins[used, 2] = _margins(rules, tables.paths[used].swapaxes(1, 2)).min(axis=1)

    goals = arrivals[is_last][np.unique(bits[is_last], return_index=True)[1]]
    marks = np.full(len(objects), WALL)
    marks[items] = 1 << np.arange(len(items))
    stencil = new_stencil(
        rules,
        np.concatenate([objects, goals], dtype=Segment),
        np.append(marks, marks[items] << OBJECTS),
    )
    stops, contacts = _distinct(stops, tables.twins[0]), _distinct(contacts, tables.twins[1])
    ways = _ways(schedule, stops, contacts)
    sketch_transits(world.floor, atlas(), stencil, stops, contacts, ways, tables)
    for table in (tables.transits, tables.crossed):
        table[:] = table.take(tables.twins[0], axis=0).take(tables.twins[1, :PUSHES], axis=2)


def _margins(rules: Rules, points: NDArray[np.floating]) -> NDArray[np.float64]:
    """How far an axle at each of these scaled points could go before it met the edge."""
    size = _scaled(rules, rules["high"])
    lost = rules["walls"] * (rules["girth"] + rules["middle"]) / rules["scale"]
    return np.minimum(points, size - points).min(axis=-1) - lost


def _distinct(ends: NDArray[End], twins: NDArray[np.int32]) -> NDArray[End]:
    """One of each pose. `twins` is told which stands for each."""
    keys = np.round(ends["position"] + np.pi * ends["heading"], 6) + ends["own"] * 1e3
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    twins[:] = range(len(twins))
    twins[ends["number"]] = ends["number"][firsts][places]
    return ends[firsts]


def _ways(
    schedule: Schedule, stops: NDArray[StoredPose], contacts: NDArray[StoredPose]
) -> NDArray[np.float64]:
    """(stops, contacts) at least this far round the obstacles, by the ways to a few landmarks."""
    world, ways = schedule.world, np.zeros((len(stops), len(contacts)))
    points = np.concatenate([locate(pose_of(e), world.rules["middle"]) for e in (stops, contacts)])
    nearest = abs(points - points[-1])
    for landmark in range(LANDMARKS if len(world.tree) else 0):  # each far from those before
        schedule.require_time()
        found = np.minimum(world.ways(points, points[nearest.argmax()]), DISTANT)
        nearest = np.minimum(nearest, found) if landmark else found
        ways = np.maximum(ways, abs(found[: len(stops), None] - found[len(stops) :]))
    return np.minimum(ways, NEVER * world.rules["scale"] / 20)
