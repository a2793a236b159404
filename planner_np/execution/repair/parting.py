"""Keep bodies apart that a surprise has left close.

The rules let such a pair come as close again anywhere near its start, which no real robot can keep
to. Planned anew from where it has parted, the pair has no such excuse.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from planner_np.execution.control.course import Course
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import Footprints, outlines_of
from planner_np.model.frames import place
from planner_np.model.plan import Plan
from planner_np.model.replay import NOBODY, Replay

STEP = 0.05  # seconds between two looks at a gap
CLOSING = 0.005  # metres for a MuSHR by which a gap must grow and shrink; less is noise


def until_parted(plan: Plan) -> Plan | None:
    """Its beginning, if a robot gets clear of a body only to close in on it again."""
    scene, course = plan.scene, Course.of(plan)
    footprints, robots = Footprints(outlines_of(scene)), len(scene.robots)
    shapes, closing = footprints.at(course.poses()), CLOSING * team_scale(scene)
    pushes = course.legs[course.legs["load"] != NOBODY]
    docking = set(zip(pushes["robot"].tolist(), (robots + pushes["load"]).tolist(), strict=True))
    near = shapely.STRtree(shapes).query(shapes[:robots], "dwithin", scene.clearance - closing)
    times, ends = np.arange(0.0, course.makespan + STEP, STEP), []
    for pair in ((a, b) for a, b in near.T.tolist() if a < b and (a, b) not in docking):
        poses = Replay(plan).poses(np.array(pair), times[:, None])
        both = shapely.polygons(place(footprints.corners[list(pair)], poses))
        gaps = shapely.distance(*both.T).clip(max=scene.clearance)
        widest = np.maximum.accumulate(gaps)
        if len(closer := np.flatnonzero(widest - closing > np.maximum(gaps, gaps[0]))):
            ends.append(times[gaps[: closer[0]].argmax()])
    if not ends:
        return None
    beginning = course.between(0 * course.lengths, course.cut_at(min(ends)))
    return replace(beginning.to_plan(scene, plan.method), stats={})
