import math
from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.execution.control.course import reference_paths
from planner_np.execution.control.reference import advance, beyond, offset
from planner_np.execution.floorplan import bodies_of, models_of, starts_of
from planner_np.execution.supervision import repairs
from planner_np.model.frames import arc, compose
from planner_np.model.parts import Object, Robot, RobotModel, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene

TURN, PUSH_TURN = 1 / 1.02, 1 / 1.43
MUSHR, ROOM = RobotModel(), Workspace(6, 6)
ROVER = RobotModel(
    0.14, 0.18, 0.3, push_radius=0.9, transit_speed=0.22, reversal_pause=0.2, drive="differential"
)
HALF = 0.075  # of a square's side


def write_plan(scripts, model=MUSHR, workspace=ROOM, shape=None, ahead=HALF, models=None):
    """A plan from each robot's start and steps, with objects put where the pushes need them.

    A step is seconds to wait, `(length, curvature)`, `(length, curvature, object)`, or
    `("turn", angle)`. `models` has those of the robots that differ, by name.
    """
    moves, starts, goals, models = {}, {}, {}, models or {}
    for robot, (pose, steps) in scripts.items():
        time, last, moves[robot] = 0.0, 0.0, ()
        own = models.get(robot, model)
        for step in steps:
            if not isinstance(step, tuple):
                time += step
                continue
            length, curvature, load = (*step, None)[:3]
            length, curvature, turn = (0, 0, curvature) if length == "turn" else (*step[:2], 0)
            time += own.reversal_pause * (length * last < 0)
            duration = abs(length) / (own.push_speed if load else own.transit_speed)
            if own.is_differential:
                duration = max(duration, abs(turn + curvature * length) / own.turn_rate)
            moves[robot] += (Move(time, duration, length, curvature, load, turn=turn),)
            before, pose = pose, compose(pose, arc(curvature, length, turn))
            if load:
                held = (own.front + ahead, 0, 0)
                starts.setdefault(load, tuple(compose(before, held).tolist()))
                goals[load] = tuple(compose(pose, held).tolist())
            time, last = time + duration, length
    robots = tuple(Robot(at, name, model=models.get(name)) for name, (at, _) in scripts.items())
    objects = tuple(Object(starts[name], goals[name], name, **(shape or {})) for name in starts)
    return Plan(Scene(workspace, robots, objects, model), "written", True, moves)


def demanding(plan, **changes):
    """The plan with further keys for some bodies. A robot's goal of "end" is where it ends."""
    paths = reference_paths(plan)

    def changed(body):
        body = replace(body, **changes.get(body.name, {}))
        return replace(body, goal=paths[body.name].end) if body.goal == "end" else body

    scene = plan.scene
    robots, objects = (tuple(map(changed, each)) for each in (scene.robots, scene.objects))
    return replace(plan, scene=replace(scene, robots=robots, objects=objects))


class Floor:
    """A supervisor around ideal robots. A square goes with the bumper that meets it."""

    period = 0.05

    def __init__(self, plan, **settings):
        creeping = {
            name: 0.1 for name, own in models_of(plan.scene).items() if not own.is_differential
        }
        self.supervisor = mp.Supervisor(
            plan, **{"time_limit": None, "min_speed": creeping} | settings
        )
        self.goals = {item.name: item.goal for item in plan.scene.objects}
        self.poses, self.time = starts_of(plan.scene), 0.0
        self.rng, self.speeds = np.random.default_rng(0), []
        self.models, self.commands = models_of(plan.scene), {}
        self.dead, self.glued = set(), set()

    def measure(self):
        noise = self.rng.normal(0, (0.001, 0.001, 0.004), (len(self.poses), 3))
        noisy = np.array(list(self.poses.values())) + noise
        return {name: (self.time, pose) for name, pose in zip(self.poses, noisy, strict=True)}

    def run(self, seconds=120, spoil=lambda poses: poses):
        for _ in range(round(seconds / self.period)):
            if self.supervisor.over:
                break
            self.commands = commands = self.supervisor.step(spoil(self.measure()), self.time)
            self.speeds.append([command.speed for command in commands.values()])
            self.time += self.period
            for robot, command in commands.items():
                if command.moves and robot not in self.dead:
                    self.move(robot, *command)
        return self.supervisor

    def move(self, robot, speed, turning):
        before, model = self.poses[robot], self.models[robot]
        rate = turning if model.is_differential else speed * math.tan(turning) / model.wheelbase
        moved = {robot: advance(before, 0, speed * self.period, rate * self.period)}
        held = model.front + HALF
        for name in self.poses.keys() - self.models.keys():
            ahead, left, _ = offset(moved[robot], self.poses[name])
            if held - 0.135 < ahead < held and abs(left) < 0.2:
                moved[name] = beyond(moved[robot], (held, offset(before, self.poses[name])[1], 0))
        if not self.glued & moved.keys():
            self.poses |= moved

    def update(self, **changes):
        """Change some bodies of the job: by keys, or to a whole body, or to `None`."""
        job = self.supervisor.job
        bodies = bodies_of(job)
        for name, change in changes.items():
            bodies[name] = replace(bodies[name], **change) if isinstance(change, dict) else change
        robots, objects = (
            [body for body in bodies.values() if isinstance(body, kind)] for kind in (Robot, Object)
        )
        self.supervisor.update(job := replace(job, robots=robots, objects=objects))
        self.goals, self.models = (
            {item.name: item.goal for item in objects},
            self.models | models_of(job),
        )

    def shift(self, name, dx, dy):
        x, y, yaw = self.poses[name]
        self.poses[name] = x + dx, y + dy, yaw

    def hiding(self, name):
        """Spoils poses as motion capture does, from now on, when it has lost a body."""
        _, last = self.measure()[name]
        return lambda poses: poses | {name: (self.time, last)}

    def misses(self, *names):
        return max(math.dist(self.poses[n][:2], self.goals[n][:2]) for n in names or self.goals)


@pytest.fixture(autouse=True)
def quick_replans(monkeypatch):
    """More candidates would only make the new plans shorter."""
    monkeypatch.setattr(repairs, "CANDIDATES", 30)


@pytest.fixture(scope="session")
def on_floor():
    return Floor


@pytest.fixture(scope="session")
def written():
    return write_plan


@pytest.fixture(scope="session")
def demand():
    return demanding


@pytest.fixture(scope="session")
def rover():
    return ROVER


@pytest.fixture(scope="session")
def errand():
    """A differential drive's every kind of move, a push, and a last turn onto its goal."""
    there = [("turn", 2.0), (0.2, -5), (0.04, 5), (-0.15, 5), ("turn", -0.4), (0.03, 20), (0.3, 0)]
    push = [("turn", -1.0), (0.1, 0), (0.6, 1 / 0.9, "b1"), (-0.1, 0)]
    plan = write_plan(
        {"r1": ((1, 1, 0), [*there, *push, ("turn", 2), (0.3, 0), ("turn", 3)])}, ROVER
    )
    return demanding(plan, r1={"goal": "end"})


@pytest.fixture(scope="session")
def mixed():
    """A car and a differential drive, which turns in place, pushes, and turns onto its goal."""
    car = (1, 1, 0), [(0.1, 0), (0.4, 0.2, "b1")]
    steps = [("turn", -1.5), (0.1, 0), (0.25, 0.2, "b2"), (-0.12, 0), ("turn", 0.8)]
    plan = write_plan({"r1": car, "r2": ((1.27, 2, 1.5), steps)}, models={"r2": ROVER})
    return demanding(plan, r2={"goal": "end"})


@pytest.fixture(scope="session")
def delivery():
    """Two reversals, a wait, and an S-shaped push, all at the full turning radius."""
    transit = [(0.5, TURN), (-0.4, -TURN), (0.5, TURN), 2.0, (0.1, 0)]
    push = [(0.8, -PUSH_TURN, "b1"), (0.8, PUSH_TURN, "b1"), (-0.2, 0)]
    return write_plan({"r1": ((1, 1, 0), transit + push)})


@pytest.fixture(scope="session")
def crossing():
    """r2 pushes across r1's path just behind it."""
    first = (1, 2, 0), [(0.2, 0), (1.6, 0, "b1")]
    second = (2, 0.9, math.pi / 2), [5.2, (0.2, 0), (1.4, 0, "b2")]
    return write_plan({"r1": first, "r2": second})


@pytest.fixture(scope="session")
def too_fast(delivery):
    first, *rest = delivery.moves["r1"]
    return replace(delivery, moves={"r1": (replace(first, duration=1.0), *rest)})


@pytest.fixture(scope="session")
def pair(written):
    scripts = {"r1": (2, "b1"), "r2": (4, "b2")}
    return written(
        {car: ((1, y, 0), [(0.8, 0), (1.2, 0.2, load)]) for car, (y, load) in scripts.items()}
    )


@pytest.fixture
def floor(pair, on_floor):
    return on_floor(pair)


def with_bystander(plan, x, y):
    """The plan with one more object, which is where it belongs."""
    objects = *plan.scene.objects, mp.Object((x, y, 0), (x, y, 0), "x")
    return replace(plan, scene=replace(plan.scene, objects=objects))
