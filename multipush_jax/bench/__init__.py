"""The measurements of `multipush bench`. Each returns figures that JSON can hold."""

from typing import Any

Figures = dict[str, Any]
