"""Whether a sequence keeps to who may push what, to `after`, and to a homing being last."""

from __future__ import annotations

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.motion.segments import NOBODY
from planner_np.search.anytime.forecast import Model, Visit


@kernel
def may_make(model: Model, robot: int, push: int) -> bool:
    stop = model.library.stops[push]
    return stop.kind == kind_of(model, robot) and model.may_move[robot, stop.object]


@kernel
def kind_of(model: Model, robot: int) -> int:
    return model.library.stops[model.start.robots[robot].last].kind


@kernel
def keeps_demands(model: Model, visits: NDArray[Visit]) -> bool:
    """For a sequence from the origin on, that has just been forecast."""
    stops, completions = model.library.stops, model.completions
    for item in model.objects:
        completions[item].place = NOBODY
    for index in range(len(visits)):
        visit = visits[index]
        if stops[visit.after].is_homing or not may_make(model, visit.robot, visit.push):
            return False
        completions[stops[visit.push].object].place = index
    for item in model.objects:
        done = completions[item]
        is_pushed = done.place != NOBODY or model.origin.lying[item] != model.start.lying[item]
        for earlier in model.earlier[done.first : done.stop if is_pushed else done.first]:
            if completions[earlier].place > done.place:
                return False
    return True


@kernel
def must_precede(model: Model, earlier: int, later: int) -> bool:
    """Whether `after` fixes the order of two pushes."""
    first, second = model.library.stops[earlier], model.library.stops[later]
    done = model.completions[second.object]
    for item in model.earlier[done.first : done.stop]:
        if item == first.object:
            return second.is_final
    return False


@kernel
def before_homings(model: Model, visits: NDArray[Visit], size: int) -> int:
    """The length of a sequence without the homings at its end, where they hinder nobody."""
    while size and model.library.stops[visits[size - 1].push].is_homing:
        size -= 1
    return size
