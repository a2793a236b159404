"""The words that go with a scene or a plan, in pictures and on the command line."""

from __future__ import annotations

from planner_np.model.plan import Plan
from planner_np.model.scene import Scene


def printable(text: str, length: int | None = None) -> str:
    """Users' text on one line, without control characters, cut to `length` if given."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if length is None or len(text) <= length else text[: length - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def name(scene: Scene, number: int) -> str:
    """The scene's name, or else its number in its file."""
    return printable(scene.name) or f"scene {number}"


def cast(scene: Scene) -> str:
    return f"{counted(len(scene.objects), 'object')}, {counted(len(scene.robots), 'robot')}"


def outcome(plan: Plan) -> str:
    if not plan.solved:
        return "unsolved"
    bound = "" if plan.lower_bound is None else f" (lower bound {plan.lower_bound:.1f} s)"
    return f"makespan {plan.makespan:.1f} s{bound}"
