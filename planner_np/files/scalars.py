"""YAML 1.2's values. PyYAML's own are 1.1's, where `1e-2` is text and `no` is false."""

from __future__ import annotations

import re
from typing import Any

from yaml import ScalarNode
from yamlcore import CoreLoader


class _Schema(CoreLoader):
    """The core schema, and thousands as in `10_000`. A date such as `2024_01_02` stays text."""


_Schema.add_implicit_resolver(
    "tag:yaml.org,2002:int", re.compile(r"[-+]?\d{1,3}(_\d{3})+$"), "-+0123456789"
)
_SCHEMA = _Schema("")


def unquoted(text: str) -> Any:
    """What a text would mean in YAML without its quotes."""
    tag = _SCHEMA.resolve(ScalarNode, text, (True, False))
    value = _SCHEMA.yaml_constructors[tag](_SCHEMA, ScalarNode(tag, text))
    return int(str(value)) if type(value) is int else value  # Python limits only decimal digits
