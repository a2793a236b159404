"""The log of a live run, in the format `multipush-run/1`.

It is JSON Lines and is flushed line by line, so that whatever ends a run leaves it readable.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError
from planner_np.execution.floorplan import starts_of
from planner_np.files.plans import plan_from_dict
from planner_np.model.frames import Floats
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan

if TYPE_CHECKING:
    from planner_np.execution.supervision.supervisor import Supervisor

KIND, VERSION = "multipush-run/", "1"
DIGITS = 4


class RunLog:
    """Writes a run as it goes."""

    def __init__(self, file: IO[str], supervisor: Supervisor) -> None:
        self._file, self._supervisor = file, supervisor
        self._replans, self._time = 0, 0.0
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
            }
        )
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
    plan: Plan
    times: Floats
    robots: Floats  # (times, robots, 3); NaN until a body is first seen
    objects: Floats
    replans: list[tuple[float, str, Plan | None]]


def holds_run(path: PathLike) -> bool:
    with suppress(OSError, ValueError):
        if Path(path).is_file():  # a pipe can be read only once
            with open(path, "rb") as file:
                return file.read(64).startswith(f'{{"format": "{KIND}'.encode())
    return False


def load_run(path: PathLike) -> LoggedRun:
    """Without the poses that were doubted, nor a last line that was cut off."""
    entries = _entries(path)
    number, rows, replans = 1, [], []
    try:
        _, head = next(entries)
        if head["format"] != KIND + VERSION:
            raise InputError(f"{head['format']!r} is newer; upgrade MultiPush to read it")
        plan = plan_from_dict(head["plan"])
        poses = {name: [math.nan] * 3 for name in starts_of(plan.scene)}
        for number, entry in entries:  # noqa: B007
            if "poses" in entry:
                believed = (entry["poses"].keys() & poses.keys()) - set(entry["doubted"])
                poses |= {name: entry["poses"][name][1:] for name in believed}
                rows.append(np.array([[entry["time"]] * 3, *poses.values()], float))
            elif "replan" in entry:
                new = entry["plan"] and plan_from_dict(entry["plan"])
                replans.append((float(entry["time"]), str(entry["replan"]), new))
    except InputError as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, StopIteration):
        raise InputError(f"{path}, line {number}: not an entry of a run's log") from None
    if not rows:
        raise InputError(f"{path}: the run ended before its first step")
    clock, robots, objects = np.split(np.array(rows), [1, 1 + len(plan.scene.robots)], axis=1)
    return LoggedRun(plan, clock[:, 0, 0], robots, objects, replans)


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
