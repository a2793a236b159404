"""The words that go with a scene or a plan, in pictures and on the command line."""

from __future__ import annotations

import textwrap

from planner_np.model.parts import Object, RobotModel
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene

NOTE_LENGTH = 200


def printable(text: str, length: int | None = None) -> str:
    """Users' text on one line, without control characters, cut to `length` if given."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if length is None or len(text) <= length else text[: length - 1] + "…"


def wrapped(text: str, letters: int, most: int) -> list[str]:
    """At most `most` lines, which break between the text's phrases where those are short enough."""
    unbroken = [
        phrase.replace(" ", "\0") if len(phrase) < letters - 1 else phrase
        for phrase in text.split(" · ")
    ]
    lines = textwrap.wrap("\0· ".join(unbroken), letters, max_lines=most, placeholder=" …")
    return [line.replace("\0", " ").removesuffix(" ·") for line in lines]


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def name(scene: Scene, number: int) -> str:
    """The scene's name, or else its number in its file."""
    return printable(scene.name) or f"scene {number}"


def cast(scene: Scene) -> str:
    return f"{counted(len(scene.objects), 'object')}, {counted(len(scene.robots), 'robot')}"


def robot_notes(model: RobotModel) -> tuple[str, ...]:
    kind = "differential drive" if model.is_differential else "car"
    build = f"{kind}, {model.front + model.rear:g} × {model.width:g} m, {model.transit_speed:g} m/s"
    if model.max_reverse is None:
        return (build,)
    return build, f"reverses at most {model.max_reverse:g} m between pushes"


def object_notes(item: Object) -> tuple[str, ...]:
    """Its `pushers` and its `after`, each as a phrase that may follow its name."""
    notes = [
        item.pushers and f"pushed only by {' or '.join(item.pushers)}",
        item.after and f"after {' and '.join(item.after)}",
    ]
    return tuple(printable(note, NOTE_LENGTH) for note in notes if note)


def demands(scene: Scene) -> str:
    """The notes of all objects on one line, those with the same note named together."""
    names: dict[str, list[str]] = {}
    for item in scene.objects:
        for note in object_notes(item):
            names.setdefault(note, []).append(printable(item.name))
    return " · ".join(f"{', '.join(own)} {note}" for note, own in names.items())


def outcome(plan: Plan) -> str:
    if not plan.solved:
        return "unsolved"
    bound = "" if plan.lower_bound is None else f" (lower bound {plan.lower_bound:.1f} s)"
    return f"makespan {plan.makespan:.1f} s{bound}"
