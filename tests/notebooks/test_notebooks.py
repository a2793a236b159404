"""The notebooks run from top to bottom, at small size."""

import configparser
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = ["1-plan.ipynb", "2-train.ipynb", "3-benchmark.ipynb"]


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


def test_every_notebook_installs_from_the_address_in_setup_cfg():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    (cell,) = {install_cell(ROOT / "notebooks" / name) for name in NOTEBOOKS}
    assert f'REPOSITORY = "{setup["metadata"]["url"]}"' in cell


def test_one_script_carries_a_new_address_to_every_notebook(tmp_path):
    for folder in ("notebooks", "scripts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "setup.cfg").write_text("[metadata]\nurl = https://example.org/push\n")
    subprocess.run([sys.executable, tmp_path / "scripts/set_repository.py"], check=True)
    for name in NOTEBOOKS:
        cell = install_cell(tmp_path / "notebooks" / name)
        assert 'REPOSITORY = "https://example.org/push"  #' in cell
