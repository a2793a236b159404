"""Redraw the manual's pictures, in docs/images: all of them, or the groups that are named.

    python -m scripts.draw_pictures [diagrams] [tutorial] [editor] [plans] [paper] [candidates]
                                    [samples]

The last three run evaluations, in runs/pictures, and take some minutes. Delete that folder after
changing the planner, or they are resumed.
"""

import contextlib
import shutil
import sys
import threading
from pathlib import Path

import matplotlib

from multipush_jax.editor.folder import Folder
from multipush_jax.editor.server import Editor
from scripts import diagrams
from scripts.manual import DOCS, follow, run

ROOT, IMAGES = DOCS.parent, DOCS / "images"
SCRATCH = ROOT / "runs" / "pictures"


def draw_diagrams() -> None:
    for draw in (diagrams.planner, diagrams.search, diagrams.learner, diagrams.execution):
        with matplotlib.rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
            draw().savefig(IMAGES / f"{draw.__name__}.svg", metadata={"Date": None})


def draw_tutorial() -> None:
    follow(DOCS / "tutorial.md")
    (IMAGES / "tutorial").mkdir(exist_ok=True)
    for picture in Path().glob("*.png"):
        shutil.copy(picture, IMAGES / "tutorial")


def draw_editor() -> None:
    from playwright.sync_api import sync_playwright

    editor = Editor(Folder(ROOT / "configs/examples/delivery.yaml"))
    threading.Thread(target=editor.serve).start()
    with contextlib.ExitStack() as stack:
        stack.callback(editor.shut_down)
        chromium = stack.enter_context(sync_playwright()).chromium
        browser = chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 640}, device_scale_factor=1.5)
        page.goto(editor.link)
        page.locator("[data-part='objects/0/start'] .body").click()
        page.get_by_role("button", name="Plan").click()
        page.get_by_role("button", name="Back to editing").click(timeout=300_000)
        page.screenshot(path=IMAGES / "editor.png")


def draw_plans() -> None:
    run("multipush demo")
    shutil.copy("demo/plan.gif", IMAGES / "demo.gif")
    shutil.copy(ROOT / "configs/examples/sorting.yaml", "sorting.jsonl")
    run("multipush generate halls --count 1 --objects 40 --out .")
    for scene, name in (("sorting", "sorting.png"), ("halls", "hall.png")):
        run(f"multipush plan {scene}.jsonl --out plan.json")
        run(f"multipush show plan.json --out {name}")
        shutil.copy(name, IMAGES)


def _evaluate(config: str, picture: str) -> None:
    shutil.copy(ROOT / "configs" / config, config)
    run(f"multipush evaluate --config {config} --out .")
    shutil.copy(picture, IMAGES)


GROUPS = {
    "diagrams": draw_diagrams,
    "tutorial": draw_tutorial,
    "editor": draw_editor,
    "plans": draw_plans,
    "paper": lambda: _evaluate("evaluate-quick.yaml", "trajectories.png"),
    "candidates": lambda: _evaluate("evaluate-candidates.yaml", "makespan-candidates.png"),
    "samples": lambda: _evaluate("evaluate-samples.yaml", "makespan-samples.png"),
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(GROUPS):
        sys.exit(__doc__)
    for group in sys.argv[1:] or GROUPS:
        (SCRATCH / group).mkdir(parents=True, exist_ok=True)
        with contextlib.chdir(SCRATCH / group):
            GROUPS[group]()
