"""Compiling once."""

import subprocess
import sys

import numba

import multipush_jax as mp
from planner_np.base import kernels
from planner_np.search.solver import warm_up


def compiled_entries():
    modules = [module for name, module in sys.modules.items() if name.startswith("planner_np.")]
    found = [item for module in modules for item in vars(module).values()]
    entries = [item for item in found if isinstance(item, numba.core.dispatcher.Dispatcher)]
    return {item.__name__: len(item.signatures) for item in entries}


def test_planning_compiles_nothing_after_the_warm_up(room, scene):
    warm_up()
    before = compiled_entries()
    swap = room(((3, 2, 0), (3, 4, 0)), ((3, 4, 0), (3, 2)), robot_model={"transit_radius": 1})
    for each in (scene, swap):
        assert mp.plan(each, candidates=20).solved
    assert compiled_entries() == before


def test_a_new_process_finds_the_kernels_on_disk_and_leaves_jax_alone():
    warm_up()
    code = "import sys, planner_np.search.solver as s; s.warm_up(); print('jax' in sys.modules)"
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
        kernels._stamp.cache_clear()
        stamps.add(kernels._stamp("planner_np.caller"))
    kernels._stamp.cache_clear()
    assert len(stamps) == 2
