"""The manual's code runs, and its links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest
from PIL import Image

import multipush_jax as mp
from multipush_jax.cli import main
from multipush_jax.train import __main__ as training
from scripts.manual import BLOCK, DOCS, follow, run

ROOT = DOCS.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md"))]


@pytest.fixture(scope="module")
def after_demo(tmp_path_factory):
    """Work in a folder where the demo has run, as a reader does."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("reader"))
        shutil.copytree(ROOT / "configs", "configs")
        run("multipush demo --workers 1")
        yield


def test_the_demo_leaves_a_valid_plan_and_its_animation(after_demo):
    plan = mp.load_plan("demo/plan.json")
    assert mp.check_plan(plan) is None
    assert (len(plan.scene.objects), len(plan.scene.robots), plan.method) == (12, 3, "anytime")
    assert plan.scene == mp.load_scene("demo/scene.yaml")
    with Image.open("demo/plan.gif") as film:
        assert film.n_frames > 100


def test_the_tutorial_makes_the_pictures_that_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    follow(DOCS / "tutorial.md")
    shown = re.findall(r"images/tutorial/(.*)\)", (DOCS / "tutorial.md").read_text("utf-8"))
    assert sorted(shown) == sorted(path.name for path in tmp_path.glob("*.png"))
    assert "replanned at" in capsys.readouterr().out


@pytest.mark.parametrize("page", ["../../README", "describe-a-job", "plan", "draw"])
def test_a_page_makes_a_valid_plan(page, after_demo):
    assert mp.check_plan(follow(DOCS / "how-to" / f"{page}.md")["plan"]) is None


@pytest.mark.parametrize(("page", "made"), [("simulate", "report.json"), ("export", "plan.bag")])
def test_a_page_writes_its_file(page, made, after_demo):
    follow(DOCS / "how-to" / f"{page}.md")
    assert Path(made).stat().st_size > 1000


def test_the_page_on_pushes_runs_its_episodes(after_demo):
    names = follow(DOCS / "how-to" / "own-policy-over-pushes.md", commands=False)
    assert mp.check_plan(names["shown"]) is None and names["plan"].method == "mine"
    assert Path("runs/mine/checkpoint.json").exists()


def test_the_page_on_comparing_draws_its_scenes(after_demo):
    assert len(follow(DOCS / "how-to" / "compare.md", commands=False)["hall"].objects) == 60


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_commands_have_only_flags_that_exist_and_configs_that_ship(page):
    text = "".join(text for kind, text in BLOCK.findall(page.read_text("utf-8")) if kind == "sh")
    commands = {f"multipush {name}": each for name, each in main.commands.items()}
    for start, command in (commands | {training.PROGRAM: training.command}).items():
        known = {flag for each in command.params for flag in each.opts + each.secondary_opts}
        for line in re.findall(rf"^{start} ([^#\n]*)", text, re.M):
            assert set(re.findall(r"--[\w-]+", line)) <= known
    assert all((ROOT / path).exists() for path in re.findall(r"configs/\S+", text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    def leads_somewhere(file, heading):
        target = page.parent / file if file else page
        if not (heading and target.exists()):
            return target.exists()
        titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
        return heading in (re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles)

    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8"))
    assert [link for link in links if not leads_somewhere(*link)] == []
