"""The one exception that users need to catch, and the one warning that they may filter."""


class InputError(ValueError):
    """A scene, plan, checkpoint or setting is unusable; the message says where and why."""


class InputWarning(UserWarning):
    """The input is usable, but may not mean what its author intended."""
