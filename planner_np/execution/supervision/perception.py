"""The tracks of all bodies, from the poses and the time that a caller gives."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from planner_np.base.errors import InputError, require_range, require_type
from planner_np.execution.control.commands import AnyCommand
from planner_np.execution.control.direction import DirectionCheck
from planner_np.execution.control.gating import Measurement, Mobility
from planner_np.execution.dimensions import USUAL_NOISE
from planner_np.execution.floorplan import models_of, outlines_of, starts_of
from planner_np.execution.supervision.tracking import PoseTrack
from planner_np.model.scene import Scene
from planner_np.model.validation import brief


class Perception:
    """The arguments are the `Supervisor`'s."""

    def __init__(
        self,
        scene: Scene,
        objects: Iterable[str] | None,
        noise: float | Mapping[str, float],
        max_age: float,
    ) -> None:
        require_range("max_age", max_age, 0.02, 2)
        bodies = list(outlines_of(scene))
        items = bodies[len(scene.robots) :]
        require_type("objects", objects, Iterable | None, "a list of names")
        objects = [objects] if isinstance(objects, str) else objects
        watched = items if objects is None else list(objects)
        if unknown := [name for name in watched if name not in items]:
            raise InputError(f"objects: the plan has no object {brief(unknown[0])}")
        noises = noise if isinstance(noise, Mapping) else dict.fromkeys(bodies, noise)
        for name, each in noises.items():
            require_range("noise", each, 0, 1)
            if name not in bodies:
                raise InputError(f"noise: the plan has no robot or object {brief(name)}")
        self.unwatched = [name for name in items if name not in watched]
        noises = {n: noises.get(n, USUAL_NOISE) for n in bodies if n not in self.unwatched}
        self.noise = max(noises.values())
        self._models = models_of(scene)
        mobilities = dict.fromkeys(items, Mobility.of_objects(scene))
        mobilities |= {name: Mobility.of_robot(model) for name, model in self._models.items()}
        self.tracks = {
            name: PoseTrack(start, mobilities[name], noises[name], max_age)
            for name, start in starts_of(scene).items()
            if name in noises
        }
        self._directions = {n: DirectionCheck(each, noises[n]) for n, each in self._models.items()}
        self.time = -math.inf  # the caller's, except that it never runs backwards
        self.elapsed = 0.0  # since the update before the last
        self._set_back = 0.0  # by which the caller's clock has been, in all

    def update(
        self,
        poses: Mapping[str, tuple[float, Any]],
        time: float,
        commands: Mapping[str, AnyCommand],
    ) -> list[str]:
        """The bodies that are newly measured. The robots have been driving by `commands`."""
        require_type("poses", poses, Mapping, "a dict from each name to (time, (x, y, yaw))")
        require_range("time", time, -1e18, 1e18)
        self._set_back = max(self._set_back, self.time - time)
        time += self._set_back
        self.elapsed = max(time - self.time, 0.0) if self.time > -math.inf else 0.0
        self.time, measured = time, []
        fastest = max(abs(command.speed) for command in commands.values())
        for name, track in self.tracks.items():
            speed = commands[name].pace(self._models[name]) if name in commands else fastest
            message = self._message(name, poses[name]) if name in poses else None
            if track.update(message, time, speed * self.elapsed):
                measured.append(name)
        for name, check in self._directions.items():
            check.update(commands[name], time, self.tracks[name].latest)
        return measured

    @property
    def fault(self) -> str | None:
        """Words for a robot that has been seen to move against its commands."""
        faults = (f"{name} {each.fault}" for name, each in self._directions.items() if each.fault)
        return next(faults, None)

    def _message(self, name: str, given: Any) -> Measurement:
        try:
            taken, (x, y, yaw) = given
            return Measurement(float(taken) + self._set_back, (float(x), float(y), float(yaw)))
        except (TypeError, ValueError):
            raise InputError(
                f"poses: {name} needs (time, (x, y, yaw)), not {brief(given)}"
            ) from None
