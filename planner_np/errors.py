"""The one exception that users need to catch."""


class InputError(ValueError):
    """A scene, plan, checkpoint or setting is unusable; the message says where and why."""
