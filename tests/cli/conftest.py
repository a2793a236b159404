import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from multipush_jax.cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work in a folder that holds a scene.yaml and its plan.json."""
    stored = Path(__file__).parents[1] / "fixtures"
    shutil.copy(stored / "scene-1.yaml", tmp_path / "scene.yaml")
    shutil.copy(stored / "plan-1.json", tmp_path / "plan.json")
    shutil.copy(stored / "relopush.txt", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def multipush():
    """Run a command line in this process. A traceback fails the test."""
    return lambda line: CliRunner().invoke(main, line, catch_exceptions=False)
