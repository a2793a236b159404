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
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene
from planner_np.model.validation import brief

FORGOTTEN = 2.0  # seconds without a pose, after which a body that is not in the job has gone

Noise = float | Mapping[str, float]


class Perception:
    """The arguments are the `Supervisor`'s.

    Attributes:
        tracks: Of the job's bodies. One that was added has none until its first pose comes.
        strangers: The tracks of bodies that are not in the job.
    """

    def __init__(
        self, scene: Scene, objects: Iterable[str] | None, noise: Noise, max_age: float
    ) -> None:
        require_range("max_age", max_age, 0.02, 2)
        self.tracks: dict[str, PoseTrack] = {}
        self.strangers: dict[str, PoseTrack] = {}
        self._max_age, self._directions = max_age, dict[str, DirectionCheck]()
        self._former: dict[str, float] = {}  # the noise of each body that has been in the job
        self.watch(scene, objects, noise)
        for name, start in starts_of(scene).items():
            if name in self._noises:
                self.tracks[name] = self._track(name, start)
        self.time = -math.inf  # the caller's, except that it never runs backwards
        self.elapsed = 0.0  # since the update before the last
        self._set_back = 0.0  # by which the caller's clock has been, in all

    def watch(self, scene: Scene, objects: Iterable[str] | None, noise: Noise) -> None:
        """Take up a job. Bad settings raise `InputError`, and change nothing."""
        bodies = dict.fromkeys(outlines_of(scene))
        items = dict.fromkeys(item.name for item in scene.objects)
        require_type("objects", objects, Iterable | None, "a list of names")
        objects = [objects] if isinstance(objects, str) else objects
        watched = items if objects is None else dict.fromkeys(objects)
        if unknown := [name for name in watched if name not in items]:
            raise InputError(f"objects: the plan has no object {brief(unknown[0])}")
        noises = noise if isinstance(noise, Mapping) else dict.fromkeys(bodies, noise)
        for name, each in noises.items():
            require_range("noise", each, 0, 1)
            if name not in bodies:
                raise InputError(f"noise: the plan has no robot or object {brief(name)}")
        self.unwatched = dict.fromkeys(name for name in items if name not in watched)
        self._noises = {n: noises.get(n, USUAL_NOISE) for n in bodies if n not in self.unwatched}
        self.noise, self._former = max(self._noises.values()), self._former | self._noises
        self._models, self._of_objects = models_of(scene), Mobility.of_objects(scene)
        self.tracks = {name: each for name, each in self.tracks.items() if name in self._noises}
        self.strangers = {name: each for name, each in self.strangers.items() if name not in bodies}
        self._directions = {
            name: self._directions.get(name) or DirectionCheck(model, self._noises[name])
            for name, model in self._models.items()
        }

    def update(
        self,
        poses: Mapping[str, tuple[float, Any]],
        time: float,
        commands: Mapping[str, AnyCommand],
        pushers: Mapping[str, str],
    ) -> list[str]:
        """The job's bodies that are newly measured.

        The robots have been driving by `commands`. Only an object that has one of them in `pushers`
        can have moved with it; any other that jumps has been shoved.
        """
        require_type("poses", poses, Mapping, "a dict from each name to (time, (x, y, yaw))")
        require_range("time", time, -1e18, 1e18)
        self._set_back = max(self._set_back, self.time - time)
        time += self._set_back
        self.elapsed = max(time - self.time, 0.0) if self.time > -math.inf else 0.0
        self.time, measured = time, []
        for name in (
            poses.keys() - self.tracks.keys() - self.strangers.keys() - self.unwatched.keys()
        ):
            if math.isfinite(sum(pose := self._message(name, poses[name]).pose)):
                (self.tracks if name in self._noises else self.strangers)[name] = self._track(
                    name, pose
                )
        speeds = {name: commands[name].pace(model) for name, model in self._models.items()}
        for name, track in (self.tracks | self.strangers).items():
            speed = speeds.get(pushers.get(name, name), 0.0)
            message = self._message(name, poses[name]) if name in poses else None
            if track.update(message, time, speed * self.elapsed) and name in self._noises:
                measured.append(name)
        self.strangers = {n: each for n, each in self.strangers.items() if each.silence < FORGOTTEN}
        for name, check in self._directions.items():
            if name in self.tracks:
                check.update(commands[name], time, self.tracks[name].latest)
        return measured

    def _track(self, name: str, start: Pose) -> PoseTrack:
        """The noise of a body that was never in the job is unknown, so its poses may repeat."""
        model = self._models.get(name)
        mobility = Mobility.of_robot(model) if model else self._of_objects
        noise = self._former.get(name, self.noise)
        return PoseTrack(start, mobility, noise, self._max_age, may_repeat=name not in self._former)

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
