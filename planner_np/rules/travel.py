"""How soon robots can get to objects and to their goals. See docs/explanation/lower-bound.md."""

from __future__ import annotations

import math

import numpy as np

from planner_np.model.frames import Floats, Points, as_points
from planner_np.model.parts import RobotModel
from planner_np.model.scene import Scene
from planner_np.rules.pushing import CONTACT, Profile, excess
from planner_np.rules.tracks import Flags


class Fleet:
    """What the bound needs of the robots. `allowed` is (robots, objects): who may push what."""

    def __init__(self, scene: Scene, allowed: Flags) -> None:
        self.scene, self.models, self.allowed = scene, scene.models, allowed
        self.works = np.count_nonzero(allowed, axis=1) > 0
        self.starts = np.array([robot.start for robot in scene.robots])
        self.fronts = np.array([model.front for model in self.models])
        self.speeds, self.turn_rates = np.transpose([*map(_top_rates, self.models, self.works)])
        # (robots, 3), with NaN for what a robot's goal leaves open
        self.goals = np.array([(*(r.target or ()), *[np.nan] * 3)[:3] for r in scene.robots])
        self.returning = np.flatnonzero(self.works & np.isfinite(self.goals[:, 0]))
        self.homes = as_points(self.goals[self.returning])

    def goal_times(self) -> Floats:
        """Until each robot can stand on its own goal."""
        tolerance = self.scene.goal_tolerance
        diagonals = np.array([math.hypot(m.front + m.rear, m.width) for m in self.models])
        askew = 2 * np.arcsin(np.minimum(1, tolerance / diagonals))  # two corners, each just within
        way = abs(as_points(self.goals) - as_points(self.starts)) - tolerance
        turn = excess(self.goals[:, 2] - self.starts[:, 2], askew)
        return np.fmax(0, np.fmax(way / self.speeds, turn / self.turn_rates))

    def approach_times(self, shapes: list[Profile], starts: Points) -> Floats:
        """Until the first of its pushers can touch each object, even by pushing others first."""
        faces = [np.array([shape.heading, shape.depth, shape.tilt, shape.play]) for shape in shapes]
        counts = [len(shape.heading) for shape in shapes]
        heading, depth, tilt, play = np.hstack(faces)
        heading = heading + np.repeat([item.start[2] for item in self.scene.objects], counts)
        lever = self.fronts[:, None] + depth  # (robots, faces)
        axle = starts.repeat(counts) - lever * np.exp(1j * heading)
        way = abs(axle - as_points(self.starts)[:, None]) - lever * tilt - play
        turn = excess(heading - self.starts[:, 2:], tilt)
        seconds = np.maximum(way / self.speeds[:, None], turn / self.turn_rates[:, None])
        least = np.minimum.reduceat(seconds, np.cumsum(counts) - counts, axis=1)
        return np.where(self.allowed, least, math.inf).min(axis=0)

    def return_times(self, shapes: list[Profile], distances: Floats) -> Floats:
        """From each object's goal, until the robot that pushed last can stand on its own.

        `distances` are from `homes` to the objects' goals.
        """
        seconds = np.zeros(self.allowed.shape)
        ways = np.maximum(0, distances - self._reaches(shapes)[:, None])
        seconds[self.returning] = ways / self.speeds[self.returning, None]
        is_shared = np.array([item.group is not None for item in self.scene.objects])
        may_deliver = np.where(is_shared, self.works[:, None], self.allowed)
        return np.where(may_deliver, seconds, math.inf).min(axis=0)

    def transit_times(
        self, shapes: list[Profile], starts: Points, distances: Floats, stays: Flags
    ) -> Floats:
        """The time without a load, from each object's goal and then from each robot that works.

        The rows, as those of `distances`, are the objects' starts and then `homes`. `stays` says
        which object might be left alone on which goal.
        """
        count, models = len(starts), {self.models[i] for i in np.flatnonzero(self.works)}
        depths = np.concatenate([shape.depth for shape in shapes])
        play = np.concatenate([shape.play for shape in shapes]).max()
        spread = np.ptp(depths) + 2 * play  # between any two places of a load's centroid on a robot
        speed = max(_point_speed(model, model.front + depths.max() + play) for model in models)
        # Changing loads may gain `spread`, but takes time, as two centroids are never this close.
        apart = max(2 * (min(shape.inradius for shape in shapes) - CONTACT), spread)
        pace = (apart - spread) / (apart + spread) / speed
        ahead = (self.fronts + depths.min()) * np.exp(1j * self.starts[:, 2])
        bumpers = (as_points(self.starts) + ahead)[self.works]
        ways = np.hstack([distances, abs(np.append(starts, self.homes)[:, None] - bumpers)])
        ways[count:] -= self._reaches(shapes)[:, None]
        seconds = np.maximum(0, ways - spread) * pace
        # A delivered object stays in front of its robot, which must back away and set off again.
        # A differential drive saves both pauses by turning in place, however little.
        pause = min(0.0 if model.is_differential else model.reversal_pause for model in models)
        seconds[:count, :count] += [2 * pause * (s.inradius > 10 * CONTACT) for s in shapes]
        seconds[:count, :count][stays] = 0
        return seconds

    def _reaches(self, shapes: list[Profile]) -> Floats:
        """How far from each of `homes` a load's centroid can ride, when its robot is there."""
        deepest = max((shape.depth + shape.play).max() for shape in set(shapes))
        return self.fronts[self.returning] + deepest + self.scene.goal_tolerance


def _top_rates(model: RobotModel, pushes: bool) -> tuple[float, float]:
    """The axle's top speed, and the top rate of turn."""
    speed, radius = model.transit_speed, model.transit_radius
    if pushes:
        speed, radius = max(speed, model.push_speed), min(radius, model.push_radius)
    return speed, model.turn_rate if model.is_differential else speed / radius


def _point_speed(model: RobotModel, lever: float) -> float:
    """The top speed of a point that lies so far ahead of the axle, and a contact's error aside."""
    turning = model.transit_speed / model.transit_radius
    return max(
        math.hypot(speed + CONTACT * turn_rate, lever * turn_rate)
        for speed, turn_rate in [
            (model.transit_speed, model.turn_rate if model.is_differential else turning),
            (model.push_speed, model.push_speed / model.push_radius),
        ]
    )
