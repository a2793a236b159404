"""The one exception that users catch, the one warning that they filter, and common guards."""

import os
from dataclasses import MISSING, fields, is_dataclass
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A scene, plan, checkpoint or setting is unusable; the message says where and why.

    A scene that cannot be solved is no error: its plan has a `reason`.

    Example:
        >>> try:
        ...     mp.plan(scene, robots=0)
        ... except mp.InputError as error:
        ...     print(error)
        robots must be a whole number from 1 to 100, not 0
    """


class InputWarning(UserWarning):
    """The input is usable, but may not mean what its author intended, like a yaw of 90.

    Example:
        >>> import warnings
        >>> warnings.simplefilter("error", mp.InputWarning)
    """


def require_range(name: str, value: object, low: float, high: float, whole: bool = False) -> None:
    """Raise `InputError` unless `value` is a number from `low` to `high`."""
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):  # type: ignore[operator]
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {low:.10g} to {high:.10g}, not {value!r}")


def require_type(name: str, value: object, kind: Any, wanted: str = "", advice: str = "") -> None:
    """Raise `InputError` unless `value` is a `kind`, which `wanted` may put into words."""
    if not isinstance(value, kind):
        found = "None" if value is None else _with_article(type(value).__name__)
        found = f"the class {value.__name__}" if isinstance(value, type) else found
        message = f"{name} must be {wanted or _with_article(kind.__name__)}, not {found}"
        raise InputError(f"{message}; {advice}" if advice else message)


def require_path(name: str, value: object) -> None:
    require_type(name, value, str | os.PathLike, "a path")


def require_sections(settings: Any) -> None:
    """Each field of a dataclass whose default is a dataclass must be of that class too."""
    for each in fields(settings):
        default = each.default if each.default_factory is MISSING else each.default_factory()
        if is_dataclass(default):
            require_type(each.name, getattr(settings, each.name), type(default))


def _with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'AEIOaeio' else 'a'} {noun}"
