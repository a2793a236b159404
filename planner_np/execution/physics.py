"""The running physics: commands go in, poses and contacts come out."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from planner_np.execution.conditions import Conditions
from planner_np.execution.contacts import Part
from planner_np.execution.guards import require_extra
from planner_np.execution.mjcf import TIMESTEP, TRACK, build_model
from planner_np.execution.tracker import Command
from planner_np.model.frames import Floats
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene

TRIM_ERROR = 0.01  # radians, standard deviation of each car's steering offset
GAIN_ERROR = 0.03  # standard deviation of each car's speed and steering gains
MARKER_SPAN = 0.7  # wheelbases; the noise in yaw is that in position, over this distance


class World:
    """A scene in MuJoCo. Only the cars' motors and servos act on it."""

    def __init__(self, scene: Scene, conditions: Conditions, rng: np.random.Generator) -> None:
        mujoco = require_extra("mujoco", "simulate")
        self._step = mujoco.mj_step
        self.model = mujoco.MjModel.from_xml_string(build_model(scene, conditions))
        self.data = mujoco.MjData(self.model)
        names = [self.model.geom(geom).name.split() for geom in range(1, self.model.ngeom)]
        self._parts = {geom: Part(name[0], int(name[1])) for geom, name in enumerate(names, 1)}
        free = self.model.jnt_type == mujoco.mjtJoint.mjJNT_FREE
        self._free = self.model.jnt_qposadr[free] + np.arange(7)[:, None]
        self._half_track = TRACK * scene.robot_model.width / 2 / scene.robot_model.wheelbase
        # No real car is calibrated exactly, and the trackers are not told by how much.
        spread = GAIN_ERROR, GAIN_ERROR, TRIM_ERROR
        self._calibration = rng.normal((1, 1, 0), spread, (len(scene.robots), 3)).tolist()
        self._rng = rng
        span = MARKER_SPAN * scene.robot_model.wheelbase
        self._noise = conditions.noise * np.tile([1, 1, 1 / span], (len(scene.robots), 1))
        self._history = deque([self.data.qpos.copy()], round(conditions.latency / TIMESTEP) + 1)

    @property
    def time(self) -> float:
        return round(self.data.time, 6)

    def poses(self) -> Floats:
        """Where everything is: (robots + objects, 3)."""
        return self._planar(self.data.qpos)

    def measure(self) -> list[Pose]:
        """The robots' poses as motion capture gives them: late and noisy."""
        late = self._planar(self._history[0])[: len(self._noise)]
        return (late + self._noise * self._rng.standard_normal(late.shape)).tolist()

    def _planar(self, positions: Floats) -> Floats:
        x, y, _, w, i, j, k = positions[self._free]
        return np.array([x, y, np.arctan2(w * k + i * j, 0.5 - j * j - k * k)]).T

    def drive(self, robot: int, command: Command) -> None:
        """Set a car's motor, and its two servos by Ackermann's geometry."""
        speed_gain, steering_gain, trim = self._calibration[robot]
        tangent = math.tan(steering_gain * command.steering + trim)
        self.data.ctrl[3 * robot : 3 * robot + 3] = (
            math.atan2(tangent, 1 - self._half_track * tangent),
            math.atan2(tangent, 1 + self._half_track * tangent),
            speed_gain * command.speed,
        )

    def advance(self, steps: int) -> set[tuple[Part, Part]]:
        """Run the physics, and return what touched at any step, other than the floor."""
        contacts = []
        for _ in range(steps):
            self._step(self.model, self.data)
            self._history.append(self.data.qpos.copy())
            contacts.append(self.data.contact.geom.copy())
        pairs = np.concatenate(contacts)
        off_floor = pairs[pairs[:, 0] > 0]  # the floor is geom 0, and a plane always comes first
        return {(self._parts[a], self._parts[b]) for a, b in off_floor.tolist()}
