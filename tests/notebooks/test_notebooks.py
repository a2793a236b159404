"""The notebooks run from top to bottom, at small size."""

import os
import subprocess
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(path.name for path in ROOT.glob("notebooks/*.ipynb"))


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def install_cell(path):
    return code_cells(nbformat.read(path, as_version=4))[0].source


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebook_runs_and_shows_results(name, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / name, as_version=4)
    assert not any(cell.outputs for cell in code_cells(notebook)), "stored outputs go stale"
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.execute(env=os.environ | {"MULTIPUSH_SMALL": "1"})
    assert any(cell.outputs for cell in code_cells(notebook))


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Run the install cell where only JAX is installed, and return what it asks of pip."""
    (cell,) = {install_cell(ROOT / "notebooks" / name) for name in NOTEBOOKS}
    names = ("jax", "jaxlib", "jax-cuda12-plugin", "numpy", "flax")
    present = [SimpleNamespace(name=name, version="1.2") for name in names]

    def run(source="", folder=tmp_path, status=0):
        asked, done = [], SimpleNamespace(returncode=status, stderr="no such file")
        with monkeypatch.context() as patch:
            patch.chdir(folder)
            patch.setattr(metadata, "distributions", lambda: present)
            patch.setattr(subprocess, "run", lambda line, **_: asked.extend(line[5:]) or done)
            exec(cell.replace('SOURCE = ""', f"SOURCE = {source!r}"), {})
        return asked

    return run


@pytest.mark.parametrize(
    "upload", ["multipush-0.1.0-py3-none-any.whl", "multipush-0.1.0.tar.gz", "MultiPush-main.zip"]
)
def test_an_upload_is_installed_and_jax_is_held_as_it_is(install, tmp_path, upload):
    (tmp_path / upload).touch()
    source, *held = install()
    assert source == str(tmp_path / upload)
    assert {"jax==1.2", "jaxlib==1.2", "jax-cuda12-plugin==1.2"} <= set(held)


@pytest.mark.parametrize("folder", ["clone/notebooks", "clone", "."])
def test_a_checkout_is_found_from_inside_it_or_beside_it(install, tmp_path, folder):
    for part in ("planner_np", "notebooks"):
        (tmp_path / "clone" / part).mkdir(parents=True)
    assert install(folder=tmp_path / folder)[0] == str(tmp_path / "clone")


def test_a_source_that_is_given_comes_first(install, tmp_path):
    (tmp_path / "multipush.zip").touch()
    assert install("http://127.0.0.1/multipush.zip")[0] == "http://127.0.0.1/multipush.zip"


def test_no_source_or_a_bad_one_gets_a_plain_message(install):
    with pytest.raises(SystemExit, match="Upload its wheel or archive"):
        install()
    with pytest.raises(SystemExit, match="could not be installed:\nno such file"):
        install("missing.whl", status=1)
