"""Writing MJCF elements."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import ArrayLike

# Bits of `contype`: wheels and feet meet only the floor, since their bodies enclose them.
STANDS, BUMPS = 1, 2
ON_FLOOR = {"contype": STANDS, "conaffinity": 0}


def add(parent: Element, tag: str, **attributes: str | ArrayLike) -> Element:
    text = {
        key: value if isinstance(value, str) else " ".join(map(str, np.ravel(value)))
        for key, value in attributes.items()
    }
    return SubElement(parent, tag, text)


def add_to(root: Element, section: str, tag: str, **attributes: str | ArrayLike) -> Element:
    return add(next(root.iter(section)), tag, **attributes)
