"""Colours. A hue names a robot, or, where a job sorts objects into classes, a class."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import cycle

# Okabe and Ito's colours for colour-blind readers, then two of Paul Tol's muted scheme.
ROBOTS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255")
# Beside classes, robots are dark, so that the bright hues are the objects'.
DARK_ROBOTS = (
    "#2b3a4a",
    "#6a4c93",
    "#8a5a2b",
    "#11686b",
    "#882255",
    "#5f6b1e",
    "#332288",
    "#777777",
)
CLASSES = {
    "blue": "#2f80d6",
    "red": "#dd4132",
    "yellow": "#e8b100",
    "green": "#1fa36b",
    "purple": "#a45bd1",
    "orange": "#f07f1a",
    "cyan": "#33bbee",
    "pink": "#ee77aa",
}
UNASSIGNED = "#6b7785"
FAULT = "#b3261e"

INK = "#1f2933"
MUTED = "#616e7c"
OBSTACLE = "#c3cad3"
RULE = "#dfe3e9"
FLOOR = "#f4f6f9"
UNKNOWN = "#d5dae1"
CELLS = ("#ffffff", UNKNOWN, INK)  # of a map: free, unknown and occupied


def class_colours(names: Sequence[str]) -> list[str]:
    """A colour for each class: the one that its name mentions, or else one that is left."""
    words = (re.findall("[a-z]+", name.lower()) for name in names)
    named = [next((CLASSES[word] for word in each if word in CLASSES), None) for each in words]
    spare = cycle([colour for colour in CLASSES.values() if colour not in named] or [UNASSIGNED])
    return [colour or next(spare) for colour in named]
