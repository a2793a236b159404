"""Run a plan in MuJoCo: each car under its own tracker, the objects pushed open loop."""

from __future__ import annotations

import math
from dataclasses import dataclass
from time import thread_time

import numpy as np

from planner_np.execution.conditions import Conditions
from planner_np.execution.contacts import Contact, ContactLog
from planner_np.execution.course import Course
from planner_np.execution.guards import Refused, require_valid
from planner_np.execution.mjcf import TIMESTEP
from planner_np.execution.order import PassingOrder
from planner_np.execution.physics import World
from planner_np.execution.stalls import Stall, Stalls
from planner_np.execution.tracker import Tracker
from planner_np.model.frames import Floats
from planner_np.model.plan import Plan

CONTROL_STEPS = 5  # physics steps to a control step, which makes 20 Hz
MAX_MAKESPAN = 7200.0  # seconds; bounds the recording's memory
PATIENCE = 20.0  # seconds in which an overdue team must gain `HEADWAY`, or it is stuck
HEADWAY = 0.1  # wheelbases


@dataclass(frozen=True)
class Run:
    """What really happened, at every control step."""

    plan: Plan
    conditions: Conditions
    times: Floats
    robots: Floats  # (times, robots, 3)
    objects: Floats  # (times, objects, 3)
    progress: Floats  # (times, robots): metres along each path
    contacts: list[Contact]  # the unplanned ones
    stalls: list[Stall]
    stuck: list[str]  # robots that never reached the end of their path
    cpu_seconds: float
    slowest_step: float  # CPU seconds of any tracker


def simulate(plan: Plan, conditions: Conditions) -> Run:
    """Execute a plan until every robot has finished, or none can go on."""
    require_valid(plan)
    began = thread_time()
    scene, makespan = plan.scene, plan.makespan or 0.0
    if makespan > MAX_MAKESPAN:
        raise Refused(f"the plan is refused: it lasts over the limit of {MAX_MAKESPAN:.0f} s")
    world_rng, stall_rng = np.random.default_rng(conditions.seed).spawn(2)
    world = World(scene, conditions, world_rng)
    stalls = Stalls(plan, conditions.stalls, stall_rng)
    order = None if conditions.clock else PassingOrder(plan)
    trackers = {
        robot.name: Tracker(plan, robot.name, latency=conditions.latency) for robot in scene.robots
    }
    courses = [Course(robot.start, plan.moves.get(robot.name, ())) for robot in scene.robots]
    log = ContactLog(plan)
    times, poses, distances = [], [], []
    deadline, milestone, slowest = makespan + PATIENCE, -math.inf, 0.0

    while True:
        time = world.time
        progress = {name: tracker.progress for name, tracker in trackers.items()}
        times.append(time)
        poses.append(world.poses())
        # A tracker's own progress is as late and as noisy as its poses, so it cannot be the judge.
        distances.append(list(map(Course.locate, courses, poses[-1].tolist(), progress.values())))
        if sum(progress.values()) > milestone:
            milestone = sum(progress.values()) + HEADWAY * scene.robot_model.wheelbase
            deadline = max(deadline, time + PATIENCE + scene.robot_model.reversal_pause)
        if all(tracker.done for tracker in trackers.values()) or time > deadline:
            break
        for number, (name, pose) in enumerate(zip(trackers, world.measure(), strict=True)):
            limit = order.limit(name, progress) if order else math.inf
            asked = thread_time()
            command = trackers[name].step(pose, time, limit)
            slowest = max(slowest, thread_time() - asked)
            if stalls.holds(name, progress[name], time):
                command = command._replace(speed=0.0)
                deadline += CONTROL_STEPS * TIMESTEP
            world.drive(number, command)
        log.record(world.advance(CONTROL_STEPS), distances[-1], time)

    robots, objects = np.split(np.array(poses), [len(trackers)], axis=1)
    stuck = [name for name, tracker in trackers.items() if not tracker.done]
    recording = np.array(times), robots, objects, np.array(distances)
    spent = thread_time() - began
    return Run(plan, conditions, *recording, log.unplanned, stalls.begun, stuck, spent, slowest)
