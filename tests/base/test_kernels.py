"""Compiling once."""

import errno
import os
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

import multipush_jax as mp
from planner_np.base import kernels
from planner_np.base.caches import can_keep
from planner_np.datasets import draw_kind
from planner_np.geometry import curves
from planner_np.geometry.poses import make_pose
from planner_np.search.warming import warm_up


def compiled_entries():
    modules = [module for name, module in sys.modules.items() if name.startswith("planner_np.")]
    found = [item for module in modules for item in vars(module).values()]
    entries = [item for item in found if isinstance(item, numba.core.dispatcher.Dispatcher)]
    return {item.__name__: len(item.signatures) for item in entries if item.signatures}


def test_planning_compiles_nothing_after_the_warm_up(room, scene):
    warm_up()
    before = compiled_entries()
    swap = room(((3, 2, 0), (3, 4, 0)), ((3, 4, 0), (3, 2)), robot_model={"transit_radius": 1})
    drawn = [
        draw_kind(kind, np.random.default_rng(0), 3) for kind in ("doors", "sorting", "clutter")
    ]
    for each in (scene, swap, *drawn):
        for method in ("lns", "anytime"):
            assert mp.plan(each, method=method, candidates=20).solved
    assert compiled_entries() == before


def test_a_new_process_finds_the_kernels_on_disk_and_leaves_jax_alone():
    warm_up()
    code = "import sys, planner_np.search.warming as s; s.warm_up(); print('jax' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("False\n", "")


def test_the_cache_key_covers_a_callee_in_another_file(tmp_path, monkeypatch):
    package = tmp_path / "planner_np"
    package.mkdir()
    (package / "caller.py").write_text("from planner_np.callee import helper\n")
    monkeypatch.setattr(kernels, "__file__", str(package / "base" / "kernels.py"))
    stamps = set()
    for body in ("helper = 1", "helper = 2"):
        (package / "callee.py").write_text(body)
        kernels.stamp_of.cache_clear()
        stamps.add(kernels.stamp_of("planner_np.caller"))
    kernels.stamp_of.cache_clear()
    assert len(stamps) == 2


def run_afresh():
    """A small entry, as a new process would meet it. Says whether it had to be compiled."""
    function = kernels.entry(curves.dubins_words.py_func)
    words = np.zeros(curves.MAX_WORDS, curves.Word)
    assert function(make_pose(0, 0, 0), make_pose(3, 0, 0), 1.0, words) > 0
    return not function.stats.cache_hits


@pytest.mark.parametrize("damage", [lambda old: old[: len(old) // 2], lambda old: old[:-1] + b"?"])
def test_a_damaged_cache_heals(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("MULTIPUSH_CACHE", str(tmp_path))
    assert [run_afresh(), run_afresh()] == [True, False]
    for path in (tmp_path / "numba").iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert [run_afresh(), run_afresh()] == [True, False]


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_cache_is_done_without(number, tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setenv("MULTIPUSH_CACHE", str(tmp_path))
    monkeypatch.setattr(os, "fsync", refuse)
    assert [run_afresh(), run_afresh()] == [True, True]
    assert not can_keep("numba")
    assert list((tmp_path / "numba").iterdir()) == []


def test_the_default_method_imports_neither_jax_nor_matplotlib():
    code = (
        "import sys, multipush_jax as mp\n"
        "box = mp.Object((2, 2, 0), (3, 2, 0))\n"
        "assert mp.plan(mp.Scene(mp.Workspace(4, 4), [mp.Robot((1, 2, 0))], [box])).solved\n"
        "print({'jax', 'orbax', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@kernels.by_reference
class Counter(NamedTuple):
    counts: np.ndarray


@kernels.by_reference
class Counters(NamedTuple):
    step: float
    one: Counter
    other: Counter


def test_a_kernel_changes_the_buffers_that_it_gets_by_reference():
    @kernels.kernel
    def add(counter, step):
        counter.counts[-1] += step

    @numba.njit(_nrt=False)
    def count(counters):
        add(counters.one, counters.step)
        add(counters.other, 2 * counters.step)

    for kind in (np.float64, np.int32):  # the same fields, with other types
        counters = Counters(3.0, Counter(np.ones(2, kind)), Counter(np.ones(3, kind)))
        owners = sys.getrefcount(counters.one.counts)
        count(counters)
        assert (counters.one.counts.tolist(), counters.other.counts.tolist()) == ([1, 4], [1, 1, 7])
        after = sys.getrefcount(counters.one.counts)
        assert after == owners
