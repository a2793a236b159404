"""The one exception that users need to catch, and the one warning that they may filter."""

from numbers import Integral, Real


class InputError(ValueError):
    """A scene, plan, checkpoint or setting is unusable; the message says where and why."""


class InputWarning(UserWarning):
    """The input is usable, but may not mean what its author intended."""


def require_range(name: str, value: object, low: float, high: float, whole: bool = False) -> None:
    """Raise `InputError` unless `value` is a number from `low` to `high`."""
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):  # type: ignore[operator]
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {low:.10g} to {high:.10g}, not {value!r}")
