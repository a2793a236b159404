"""Time and memory of whole processes, as a user meets them."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from multipush_jax.bench import Figures
from planner_np.files import save_scenes
from planner_np.model.scene import Scene
from planner_np.workers import ending

REPEATS = 3
SMALL_JOB = 3  # objects, for the start-up: the default method plans them in a moment

# A child's peak memory starts from its parent's, so a small process stands between.
WATCHER = """
import json, subprocess, sys, time
import psutil
started = time.perf_counter()
pipe = subprocess.PIPE
child = psutil.Popen(sys.argv[1:], stdout=pipe, stderr=pipe, text=True)
if sys.platform == "win32":  # which has no `resource`, but tells a live process's peak
    peak = 0
    while True:
        try:
            peak = child.memory_info().peak_wset
            output = child.communicate(timeout=0.05)
            break
        except subprocess.TimeoutExpired:
            pass
        except psutil.Error:
            output = child.communicate()
            break
else:
    import resource
    output = child.communicate()
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
print(json.dumps([time.perf_counter() - started, peak / 1e6, child.returncode, *output]))
"""


class Usage(NamedTuple):
    seconds: float
    peak_megabytes: float
    status: int
    stdout: str
    stderr: str

    @property
    def crash(self) -> str | None:
        """How it died, if it did. Python ends with 1 too, but an unsolved scene is printed."""
        if self.status == 0 or (self.status == 1 and self.stdout):
            return None
        return ": ".join([ending(self.status), *self.stderr.strip().splitlines()[-1:]])


def crashes(processes: Iterable[Usage]) -> list[str]:
    return [each.crash for each in processes if each.crash]


def _small_job(scene: Scene) -> Scene:
    """The first objects, in any order, since `after` may name one that is left out."""
    return replace(scene, objects=tuple(replace(o, after=None) for o in scene.objects[:SMALL_JOB]))


def measure_process(scene: Scene) -> Figures:
    """`multipush --help`, and `multipush plan` on a scene's first objects, with warm caches."""
    helps = [_multipush("--help") for _ in range(REPEATS)]
    with on_disk(_small_job(scene)) as path:
        first, *plans = (_multipush("plan", str(path)) for _ in range(1 + REPEATS))
    return {
        "help_seconds": median(each.seconds for each in helps),
        "plan_seconds": median(each.seconds for each in plans),
        "plan_peak_megabytes": max(each.peak_megabytes for each in plans),
        "plan_status": max((each.status for each in plans), key=abs),
        "crashes": crashes([*helps, first, *plans]),
    }


def measure_first_run(scene: Scene) -> Figures:
    """The same `multipush plan` with empty caches."""
    with on_disk(_small_job(scene)) as path:
        empty = {
            name: str(path.with_name("cache"))
            for name in ("MULTIPUSH_CACHE", "JAX_COMPILATION_CACHE_DIR")
        }
        first = _multipush("plan", str(path), **empty)
    return {
        "seconds": first.seconds,
        "peak_megabytes": first.peak_megabytes,
        "status": first.status,
        "crashes": crashes([first]),
        "message": first.stderr.strip(),
    }


def _multipush(*arguments: str, **environment: str) -> Usage:
    return run_python("-m", "multipush_jax", *arguments, **environment)


def run_python(*arguments: str, **environment: str) -> Usage:
    command = [sys.executable, "-c", WATCHER, sys.executable, *arguments]
    return Usage(*json.loads(subprocess.check_output(command, env=os.environ | environment)))


@contextmanager
def on_disk(scene: Scene) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as directory:
        save_scenes(Path(directory, "scene.json"), [scene])
        yield Path(directory, "scene.json")
