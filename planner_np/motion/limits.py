"""The rules of motion for one scene, and for each kind of robot in it, as the kernels read them."""

from __future__ import annotations

import math

from planner_np.base.kernels import portable
from planner_np.base.records import Record
from planner_np.model.parts import MUSHR, RobotModel

# For a MuSHR, in metres. With less, a tracking error becomes a bad contact.
RUN_IN_LENGTH = 0.1
FREE_REVERSE = 4.0  # lengths of a robot; any manoeuvre may need as much
ROOMY = 6.0  # half widths of a robot
# A differential drive can turn on the spot, so its size alone sets the scale of its manoeuvres.
NIMBLE = 0.6  # that scale, for one as large as a MuSHR
TIGHTEST, ORBIT = 0.3, 0.9  # metres at a scale of one: its tightest arc, and one round a load


class Rules(Record):
    objects: int  # bodies are numbered: objects, then robots
    robots: int
    low: complex  # two corners of the room that may be used
    high: complex
    margin: float  # further gap to the walls that a leg keeps if it can; zero unless tight
    is_tight: bool
    walls: bool  # whether whole outlines stay in the room, or only axles
    clearance: float
    half_width: float  # the least of any kind of robot
    roomy: float  # the largest `RobotKind.roomy` of any kind
    overhang: float  # the farthest that a robot's half width reaches from its axle
    scale: float  # the median robot's
    time_scale: float
    piece: float  # metres; longer arcs are cut, and a robot may wait between the pieces


class RobotKind(Record):
    """All that robots of one model have in common."""

    number: int  # among the kinds, and of its outline among the shapes
    body: int  # the first robot of this kind, which stands for any
    middle: float  # from its axle to its middle
    half_width: float  # half its width, or half its length if that is less
    roomy: float  # with this much to the nearest wall, more would make no difference
    run_in: float  # the straight before each push
    roomy_run_in: float  # which a leg takes if it can; longer only in a tight world
    run_out: float  # and the one back after it
    transit_radius: float  # of the tightest arc that it drives at full speed
    wide_radius: float  # of the arcs by which it goes round things; for a car, the same
    pivot: float  # metres that it could drive while it turns a radian in place; zero for a car
    transit_speed: float
    push_speed: float
    reversal_pause: float
    max_reverse: float  # inf without a limit
    free_reverse: float  # metres at a stretch, beyond which reversing has a price
    reverse_price: float  # that counts against each further metre, in metres
    scale: float  # of lengths, against a MuSHR's
    time_scale: float  # of times, against a MuSHR's


def size_of(model: RobotModel) -> float:
    """Its length against a MuSHR's."""
    return (model.front + model.rear) / (MUSHR.front + MUSHR.rear)


def robot_kind(model: RobotModel, clearance: float, tight: bool) -> RobotKind:
    """Without its `number` and `body`. With `tight`, it keeps no margin beyond the rules."""
    kind, size = RobotKind.blank(), size_of(model)
    for name in ("transit_speed", "push_speed", "reversal_pause", "reverse_price"):
        kind[name] = getattr(model, name)
    kind["max_reverse"] = math.inf if model.max_reverse is None else model.max_reverse
    kind["free_reverse"] = FREE_REVERSE * (model.front + model.rear)
    kind["half_width"] = min(model.width, model.front + model.rear) / 2
    kind["middle"], kind["roomy"] = (model.front - model.rear) / 2, ROOMY * kind["half_width"]
    run = RUN_IN_LENGTH * size
    if model.is_differential:
        kind["scale"] = scale = NIMBLE * max(size, model.width / (MUSHR.front + MUSHR.rear))
        kind["pivot"] = model.transit_speed / model.turn_rate
        kind["transit_radius"] = max(kind["pivot"], TIGHTEST * scale)
        kind["wide_radius"] = max(kind["pivot"], ORBIT * scale)
        swing = math.hypot(model.front, model.width / 2) - model.front + 1.1 * clearance
        run = max(run, swing)  # so that it can turn to a load, and away from it
    else:
        # However small its turning radius, a car needs room in proportion to its size.
        kind["scale"] = max(model.transit_radius / MUSHR.transit_radius, size / 2)
        kind["transit_radius"] = kind["wide_radius"] = model.transit_radius
    kind["time_scale"] = kind["scale"] * MUSHR.transit_speed / model.transit_speed
    least, most = 1.1 * clearance, max(clearance, kind["max_reverse"], 1e-6)
    kind["roomy_run_in"] = min(max(least, run), most)
    kind["run_in"] = min(max(least, 0.1 * RUN_IN_LENGTH * size if tight else run), most)
    kind["run_out"] = min(kind["run_in"], kind["max_reverse"])  # if less, it stays with its load
    return kind


@portable
def backing_off(kind: RobotKind) -> float:
    """Seconds from the end of a push until its robot is free."""
    return kind["reversal_pause"] + kind["run_out"] / kind["transit_speed"]
