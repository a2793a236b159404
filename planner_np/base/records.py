"""Structured types, declared like dataclasses, so that a signature can say which one it takes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Self, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

if TYPE_CHECKING:
    _Element = Any  # so that it passes for a NumPy scalar
else:
    _Element = object  # NumPy would take a subclass of `void` for a type without fields


class Record(_Element):
    """A subclass is a NumPy type: `np.zeros(3, Segment)` is an `NDArray[Segment]`.

    A field is a scalar, or `Annotated[NDArray[...], length]`. Kernels read an element's fields as
    attributes, and Python reads them by name: `segment.end` there, `segment["end"]` here.
    """

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        fields = [(name, _field_type(hint)) for name, hint in hints.items()]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def blank(cls) -> Self:
        """One element, all zeros, that kernels can change in place."""
        return np.zeros(1, cls)[0]


def _field_type(hint: Any) -> Any:
    if get_origin(hint) is not Annotated:
        return hint
    array, length = get_args(hint)
    scalar = get_args(array)[-1]  # some NumPy versions spell it out as `np.dtype[scalar]`
    return (get_args(scalar) or (scalar,))[0], length
