"""The log of a live run, in the format `multipush-run/1`.

It is JSON Lines and is flushed line by line, so that whatever ends a run leaves it readable.
"""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError
from planner_np.execution.floorplan import bodies_of
from planner_np.files.plans import plan_from_dict
from planner_np.model.frames import Floats
from planner_np.model.parts import ANYWHERE, Object, Pose, SceneFields
from planner_np.model.plan import Plan
from planner_np.model.scene import SCENE_FORMAT, Scene, document_body
from planner_np.model.state import amended
from planner_np.model.validation import validate

if TYPE_CHECKING:
    from planner_np.execution.supervision.supervisor import Supervisor

KIND, VERSION = "multipush-run/", "1"
DIGITS = 4


class RunLog:
    """Writes a run as it goes."""

    def __init__(self, file: IO[str], supervisor: Supervisor) -> None:
        self._file, self._supervisor = file, supervisor
        self._replans, self._changes, self._time = 0, 0, 0.0
        self._write({"format": KIND + VERSION, "plan": supervisor.plan.to_dict()})

    def step(
        self,
        time: float,
        poses: Mapping[str, tuple[float, Pose]],
        commands: Mapping[str, tuple[float, float]],
    ) -> None:
        """The poses are as the supervisor got them, false ones too."""
        self._time = time
        self._write(
            {
                "time": round(time, DIGITS),
                "state": self._supervisor.state,
                "poses": {name: _rounded(taken, *pose) for name, (taken, pose) in poses.items()},
                "doubted": self._supervisor.doubted,
                "commands": {name: _rounded(*command) for name, command in commands.items()},
                "held": self._supervisor.held,
            }
        )
        for when, words, scene in self._supervisor.changes[self._changes :]:
            self._write({"time": when, "change": words, "scene": scene and scene.to_dict()})
            self._changes += 1
        for when, cause, plan in self._supervisor.replans[self._replans :]:
            self._write({"time": when, "replan": cause, "plan": plan and plan.to_dict()})
            self._replans += 1

    def end(self, state: str, reason: str | None, not_stopped: Iterable[str]) -> None:
        """`not_stopped` names the robots that were not seen to stop."""
        ending = {"end": state, "reason": reason, "not_stopped": list(not_stopped)}
        self._write({"time": round(self._time, DIGITS), **ending})

    def _write(self, entry: dict[str, Any]) -> None:
        self._file.write(json.dumps(entry) + "\n")
        self._file.flush()


class LoggedRun(NamedTuple):
    """The bodies are those of `cast`: the plan's, and then all that have come since."""

    plan: Plan
    times: Floats
    robots: Floats  # (times, robots, 3); NaN until a body is first seen, and once it has gone
    objects: Floats
    replans: list[tuple[float, str, Plan | None]]
    changes: list[tuple[float, str, Scene | None]]
    cast: Scene
    held: list[dict[str, str]]  # at each time


def holds_run(path: PathLike) -> bool:
    with suppress(OSError, ValueError):
        if Path(path).is_file():  # a pipe can be read only once
            with open(path, "rb") as file:
                return file.read(64).startswith(f'{{"format": "{KIND}'.encode())
    return False


def load_run(path: PathLike) -> LoggedRun:
    """Without the poses that were doubted, nor a last line that was cut off."""
    entries = _entries(path)
    number, steps, replans, changes, held = 1, [], [], [], []
    try:
        _, head = next(entries)
        if head["format"] != KIND + VERSION:
            raise InputError(f"{head['format']!r} is newer; upgrade MultiPush to read it")
        plan = plan_from_dict(head["plan"])
        for number, entry in entries:  # noqa: B007
            if "poses" in entry:
                names = [name for name in entry["poses"] if name not in entry["doubted"]]
                poses = np.array([entry["poses"][name][1:] for name in names], float)
                steps.append(
                    (
                        float(entry["time"]),
                        tuple(map(sys.intern, names)),
                        poses.reshape(len(names), 3),
                    )
                )
                held.append({name: str(why) for name, why in entry.get("held", {}).items()})
            elif "replan" in entry:
                new = entry["plan"] and plan_from_dict(entry["plan"])
                replans.append((float(entry["time"]), str(entry["replan"]), new))
            elif "change" in entry:
                job = entry["scene"] and _job_from(entry["scene"])
                changes.append((float(entry["time"]), str(entry["change"]), job))
    except InputError as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, StopIteration):
        raise InputError(f"{path}, line {number}: not an entry of a run's log") from None
    if not steps:
        raise InputError(f"{path}: the run ended before its first step")
    jobs = [plan.scene, *(job for _, _, job in changes if job)]
    cast = _cast(jobs, dict.fromkeys(name for _, names, _ in steps for name in names))
    robots, objects = np.split(_tracks(steps, cast, jobs[-1]), [len(cast.robots)], axis=1)
    return LoggedRun(
        plan, np.array([step[0] for step in steps]), robots, objects, replans, changes, cast, held
    )


def _cast(jobs: list[Scene], seen: Iterable[str]) -> Scene:
    """Each body as it was last asked for. One that was in no job is shown as clutter."""
    robots = {robot.name: robot for job in jobs for robot in job.robots}
    objects = {item.name: item for job in jobs for item in job.objects}
    for name in (name for name in seen if name not in robots):
        objects.setdefault(name, Object(jobs[0].robots[0].start, ANYWHERE, name))
    for name in objects.keys() - bodies_of(jobs[-1]).keys():
        objects[name] = replace(objects[name], goal=ANYWHERE, group=None)
    return amended(jobs[0], Scene, robots=(*robots.values(),), objects=(*objects.values(),))


def _tracks(steps: list[tuple[float, tuple[str, ...], Floats]], cast: Scene, job: Scene) -> Floats:
    """(steps, bodies, 3) each body's last believed pose. One that has left has none at the end."""
    columns = {name: column for column, name in enumerate(bodies_of(cast))}
    tracks, lasts = np.full((len(steps), len(columns), 3), math.nan), np.zeros(len(columns), int)
    for row, (_, names, poses) in enumerate(steps):
        seen = [columns[name] for name in names]
        tracks[row] = tracks[row - 1]
        tracks[row, seen], lasts[seen] = poses, row
    for name in columns.keys() - bodies_of(job).keys():
        tracks[lasts[columns[name]] + 1 :, columns[name]] = math.nan
    return tracks


def _job_from(data: Any) -> Scene:
    """Its bodies begin at different times, so their starts may overlap."""
    return amended(validate(SceneFields, document_body(data, SCENE_FORMAT)), Scene)


def _entries(path: PathLike) -> Iterator[tuple[int, Any]]:
    with open(path, encoding="utf-8", errors="replace") as file:
        for number, line in enumerate(file, 1):
            try:
                yield number, json.loads(line)
            except ValueError:
                if line.endswith("\n") and line.strip():
                    yield number, None


def _rounded(*numbers: float) -> list[float]:
    return [round(number, DIGITS) for number in numbers]
