"""Colours. A hue names a robot, or, where a job sorts objects into classes, a class."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import cycle

# From Paul Tol's schemes for colour-blind readers. Neighbours differ in lightness too, for print.
ROBOTS = ("#004488", "#ddaa33", "#bb5566", "#44aa99", "#882255", "#66aadd", "#117733", "#ee8866")
# Beside classes, robots are dull, so that the bright hues are the objects'.
DULL_ROBOTS = (
    "#1f2a36",
    "#a08cc0",
    "#8a5a2b",
    "#7fb0ad",
    "#6b2145",
    "#9c9c62",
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


def ink_on(colour: str) -> str:
    """The colour in which marks and letters show best on a fill."""
    red, green, blue = bytes.fromhex(colour[1:])
    return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 150 else "#ffffff"
