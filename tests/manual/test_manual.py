"""The manual's examples run, and it keeps in step with the product."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

import multipush_jax as mp
from multipush_jax.cli import main

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
REFERENCE = ROOT / "docs" / "commands-and-api.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(line):
    result = CliRunner().invoke(main, line.removeprefix("multipush "), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def after_demo(tmp_path_factory):
    """Work in a folder where the demo has run, as a reader does."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("reader"))
        run("multipush demo --workers 1")
        yield


def test_the_demo_leaves_a_valid_plan_and_its_animation(after_demo):
    plan = mp.load_plan("demo/plan.json")
    assert mp.check_plan(plan) is None
    assert (len(plan.scene.objects), len(plan.scene.robots), plan.method) == (12, 3, "anytime")
    assert plan.scene == mp.load_scene("demo/scene.yaml")
    with Image.open("demo/plan.gif") as film:
        assert film.n_frames > 100


@pytest.mark.parametrize(
    "page", [README, REFERENCE, ROOT / "docs" / "pictures.md"], ids=lambda page: page.name
)
def test_the_python_examples_run_and_make_valid_plans(page, after_demo):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    plans = [value for value in names.values() if isinstance(value, mp.Plan)]
    assert plans
    assert all(mp.check_plan(plan) is None for plan in plans)


def test_the_example_commands_run(after_demo):
    printed = [run(line) for block in blocks(REFERENCE, "sh") for line in block.splitlines()]
    assert any(output.startswith("demo: valid") for output in printed)


def test_the_reference_names_every_command_flag_and_public_name():
    text = REFERENCE.read_text("utf-8")
    flags = [
        (flag.secondary_opts or flag.opts)[0]
        for name in ("plan", "show")
        for flag in main.commands[name].params
        if flag.param_type_name == "option"
    ]
    names = [*(f"multipush {name}" for name in main.commands), *flags, *mp.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def leads_somewhere(file, heading):
        target = page.parent / file if file else page
        if not (heading and target.exists()):
            return target.exists()
        titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
        return heading in (re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles)

    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8"))
    assert [link for link in links if not leads_somewhere(*link)] == []
