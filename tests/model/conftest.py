"""A scene's faults are tested in code and in a file alike."""

from tests.files.conftest import data, refusal, write

__all__ = ["data", "refusal", "write"]
