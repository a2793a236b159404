"""The running physics: commands go in, poses and contacts come out."""

from __future__ import annotations

import math
from collections import deque
from itertools import accumulate

import numpy as np
import shapely

from planner_np.execution.control.commands import AnyCommand, limits_for
from planner_np.execution.control.gating import yaw_noise
from planner_np.execution.dimensions import scale_of, team_scale
from planner_np.execution.guards import require_extra
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.contacts import Part
from planner_np.execution.simulation.mjcf import TIMESTEP, build_model
from planner_np.execution.simulation.running_gear import Calibration, actuators_of, controls
from planner_np.model.frames import Floats
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene

TRIM_ERROR = 0.01  # radians, standard deviation of each robot's steering offset
GAIN_ERROR = 0.03  # standard deviation of each robot's speed and steering gains
FEW_CORNERS = 200  # obstacles with no more than these in all are built whole
TILE = 3.0  # the side of a tile, in radii of the largest body
AROUND = np.add.outer([-1, 0, 1], [-1j, 0, 1j]).ravel()


class Physics:
    """A scene in MuJoCo. Only the robots' motors and servos act on it, and whoever calls `put`.

    Of a building, only the tiles around `visited`, (places, 2), are built. The model grows
    whenever a body goes elsewhere, so nothing can tell.
    """

    def __init__(
        self,
        scene: Scene,
        conditions: Conditions,
        rng: np.random.Generator,
        visited: Floats | None = None,
    ) -> None:
        self._mujoco = require_extra("mujoco", "simulate")
        self._scene, self._conditions, self._rng = scene, conditions, rng
        self._models, self._robots = scene.models, len(scene.robots)
        outlines = [each.outline for each in self._models] + [o.outline for o in scene.objects]
        self._tile = TILE * np.linalg.norm(np.concatenate(outlines), axis=1).max()
        self._tiles: set[complex] | None = None  # those in which a body may be
        if sum(map(len, scene.workspace.obstacles)) > FEW_CORNERS:
            starts = [each.start for each in scene.robots] + [each.start for each in scene.objects]
            self._tiles = self._tiles_of(np.array(starts))
            self._tiles |= set() if visited is None else self._tiles_of(visited)
        self._build()
        self.min_speeds = [
            limits_for(model, min_speed=conditions.min_speed).min_speed for model in self._models
        ]
        self._actuators = list(accumulate(map(actuators_of, self._models), initial=0))
        # No real robot is calibrated exactly, and the trackers are not told by how much.
        spread = GAIN_ERROR, GAIN_ERROR, TRIM_ERROR
        drawn = rng.normal((1, 1, 0), spread, (self._robots, 3)).tolist()
        self._calibration = [Calibration(*each) for each in drawn]
        self._noise = self._noise_of_bodies()
        self._history = deque([self.data.qpos.copy()], round(conditions.latency / TIMESTEP) + 1)

    @property
    def time(self) -> float:
        return round(self.data.time, 6)

    def poses(self) -> Floats:
        """Where everything is: (robots + objects, 3)."""
        return self._planar(self.data.qpos)

    def measure(self, objects: bool = False) -> list[Pose]:
        """The robots' poses as motion capture gives them, late and noisy; then the objects'."""
        late = self._planar(self._history[0])[: None if objects else self._robots]
        noise = self._noise[: len(late)] * self._rng.standard_normal(late.shape)
        return list(map(tuple, (late + noise).tolist()))

    def put(self, body: int, x: float, y: float, yaw: float | None = None) -> None:
        """Set a body down elsewhere, as a hand would. At time zero, it was always there."""
        self.data.qpos[self._free[:2, body]] = x, y
        if yaw is not None:
            self.data.qpos[self._free[3:, body]] = math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)
        if self.time == 0:
            self._history[0] = self.data.qpos.copy()

    def _tiles_of(self, places: Floats) -> set[complex]:
        return set((np.floor(places[:, :2] / self._tile) @ [1, 1j]).tolist())

    def _build(self) -> None:
        within = None
        if self._tiles is not None:
            low = self._tile * np.unique(np.add.outer(list(self._tiles), AROUND))
            high = low + self._tile * (1.001 + 1.001j)
            within = shapely.union_all(shapely.box(low.real, low.imag, high.real, high.imag))
        xml = build_model(self._scene, self._conditions, within)
        self.model = self._mujoco.MjModel.from_xml_string(xml)
        self.data = self._mujoco.MjData(self.model)
        names = [self.model.geom(geom).name.split() for geom in range(1, self.model.ngeom)]
        self._parts = {geom: Part(name[0], int(name[1])) for geom, name in enumerate(names, 1)}
        free = self.model.jnt_type == self._mujoco.mjtJoint.mjJNT_FREE
        self._free = self.model.jnt_qposadr[free] + np.arange(7)[:, None]

    def _grow(self) -> None:
        if self._tiles is not None and (new := self._tiles_of(self.poses()) - self._tiles):
            self._tiles |= set(np.add.outer(list(new), AROUND).ravel().tolist())
            self._rebuild()

    def take_up(self, scene: Scene) -> None:
        """The same bodies, and more objects after them."""
        self._scene = scene
        self._rebuild()
        self._noise = self._noise_of_bodies()
        self._history = deque([self.data.qpos.copy()], self._history.maxlen)

    def _rebuild(self) -> None:
        old = self.data
        self._build()
        self.data.time = old.time
        for name in ("qpos", "qvel", "ctrl", "qacc_warmstart"):
            values = getattr(old, name)
            getattr(self.data, name)[: len(values)] = values

    def _noise_of_bodies(self) -> Floats:
        scene = self._scene
        scales = [*map(scale_of, self._models), *[team_scale(scene)] * len(scene.objects)]
        return self._conditions.noise * np.array([(1, 1, yaw_noise(1, each)) for each in scales])

    def _planar(self, positions: Floats) -> Floats:
        x, y, _, w, i, j, k = positions[self._free]
        return np.array([x, y, np.arctan2(w * k + i * j, 0.5 - j * j - k * k)]).T

    def drive(self, robot: int, command: AnyCommand) -> None:
        """Set a robot's motors and servos."""
        first, last = self._actuators[robot : robot + 2]
        self.data.ctrl[first:last] = controls(
            self._models[robot], command, self._calibration[robot], self.min_speeds[robot]
        )

    def advance(self, steps: int) -> set[tuple[Part, Part]]:
        """Run the physics, and return what touched at any step, other than the floor."""
        self._grow()
        contacts = []
        for _ in range(steps):
            self._mujoco.mj_step(self.model, self.data)
            self._history.append(self.data.qpos.copy())
            contacts.append(self.data.contact.geom.copy())
        pairs = np.concatenate(contacts)
        off_floor = pairs[pairs[:, 0] > 0]  # the floor is geom 0, and a plane always comes first
        return {(self._parts[a], self._parts[b]) for a, b in off_floor.tolist()}
