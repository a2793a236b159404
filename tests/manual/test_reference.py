"""The Python reference covers all that is offered, and its examples run."""

import doctest
import inspect
import pkgutil
import re
import warnings

import jax
import pytest

import multipush_jax as mp
from scripts.manual import DOCS

PAGE = (DOCS / "reference" / "api.md").read_text("utf-8")
PATHS = re.findall(r"^\.\. auto\w+:: (\S+)", PAGE, re.M)
OFFERED = {path.rpartition(".")[2]: pkgutil.resolve_name(path) for path in PATHS}


def test_it_has_every_public_name_and_all_that_the_manual_and_the_notebooks_import():
    sources = [*DOCS.rglob("*.md"), *DOCS.parent.glob("notebooks/*.ipynb")]
    text = "\n".join(each.read_text("utf-8") for each in sources)
    imported = re.findall(r'(?m)^[ "]*from (?:multipush_jax|planner_np)\S* import ([\w, ]+)', text)
    names = {*mp.__all__, *(name for line in imported for name in line.split(", "))}
    assert {name for name in names if name not in OFFERED and f".{name}`" not in PAGE} == set()


@pytest.mark.parametrize("name", OFFERED)
def test_a_docstring_has_every_argument_and_an_example_that_works(
    name, example, tmp_path, monkeypatch
):
    text = inspect.getdoc(OFFERED[name])
    arguments = [] if name.startswith("Input") else inspect.signature(OFFERED[name]).parameters
    assert [each for each in arguments if not re.search(rf"^ +\**{each}: ", text, re.M)] == []

    monkeypatch.chdir(tmp_path)
    names = OFFERED | example | {"mp": mp, "jax": jax}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    with warnings.catch_warnings():
        assert examples.examples and not doctest.DocTestRunner().run(examples).failed
