"""Compiling with plain njit, where Numba's private parts are not those that were tested."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from planner_np.base import internals

ROOT = Path(__file__).parents[2]
PROGRAM = """
import numba.core.ccallback, numpy as np  # the last of Numba itself to import this class
del numba.core.caching.NullCache

from planner_np.base import kernels
from planner_np.base.linking import address_of, linked

kernels.stamp_of = lambda module: "0"

@kernels.portable
def double(x):
    return 2 * x

@kernels.kernel
def more(x):
    return double(x) + 1

@kernels.entry
def callee(values, index):
    return more(values[index])

call_at = linked(callee)

@kernels.entry
def caller(address, values):
    return call_at(address, (values, 1))

values, before = np.array([10, 20]), kernels.is_cached(caller)
print(before, caller(address_of(callee, values, 0), values), kernels._compiler.is_stored(caller))
"""


def test_the_installed_numba_is_as_tested():
    assert list(internals.differences()) == []


def test_the_requirement_stops_where_the_tests_do():
    bounds = "numba>=0.61.2,<{}.{}\n".format(*internals.FIRST_UNTESTED)
    assert bounds in (ROOT / "setup.cfg").read_text()


@pytest.mark.parametrize("version", ["0.69.0rc1", "1.0.0"])
def test_a_later_numba_differs(version, monkeypatch):
    monkeypatch.setattr(numba, "__version__", version)
    assert list(internals.differences()) == ["is newer than any that was tested"]


def test_a_missing_method_differs(monkeypatch):
    monkeypatch.delattr(numba.core.compiler.CompileResult, "_rebuild")
    assert list(internals.differences()) == ["has no compiler:CompileResult._rebuild"]


def test_kernels_compile_link_and_are_kept_without_the_private_parts(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    variables = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, program], env=variables, capture_output=True, text=True)
    assert done.stdout == "False 41 True\n", done.stderr
    assert done.stderr.count("has no caching:NullCache, so the planner is compiled with plain") == 1


def test_an_index_out_of_bounds_is_reported_through_a_link(tmp_path):
    source = PROGRAM.replace("del numba.core.caching.NullCache", "").replace("[10, 20]", "[10]")
    (program := tmp_path / "program.py").write_text(source)
    variables = {"PYTHONPATH": str(ROOT), "MULTIPUSH_CACHE": str(tmp_path)}
    variables = os.environ | variables | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, program], env=variables, capture_output=True, text=True)
    assert "IndexError" in done.stderr
