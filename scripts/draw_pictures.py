"""Redraw the manual's pictures, in docs/images: all of them, or the groups that are named.

    python -m scripts.draw_pictures [diagrams] [tutorial] [plans] [paper] [candidates] [samples]

The last two run evaluations, in runs/pictures, and take some minutes. Delete that folder after
changing the planner, or they are resumed.
"""

import contextlib
import shutil
import sys
from pathlib import Path

import matplotlib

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
