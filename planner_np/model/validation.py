"""Turn plain data into typed dataclasses with Pydantic, and say what is wrong in plain words."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import reprlib
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeVar, cast

from pydantic import ConfigDict, TypeAdapter, ValidationError

from planner_np.base.errors import InputError
from planner_np.base.spelling import near_spellings

T = TypeVar("T")
Json = dict[str, Any]
Keys = tuple[str | int, ...]

MAX_LISTED = 50
MAX_WORD = 256  # characters of an unknown word that are compared; no known one is as long
UNWRITTEN = {"unwritten": True}  # marks a field that plain data leaves out at its default

_BOUNDS = {"exclusiveMinimum": "above", "minimum": "at least", "maximum": "at most"}
_KINDS = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "null",
    "number": "a number",
    "object": "a mapping of keys to values",
    "string": "text",
}


class Fault(NamedTuple):
    """One thing that is wrong, and the keys that lead to it."""

    keys: Keys
    cause: str

    def __str__(self) -> str:
        steps = (f"[{key}]" if isinstance(key, int) else f".{_as_key(key)}" for key in self.keys)
        return f"{''.join(steps).removeprefix('.')}: {self.cause}" if self.keys else self.cause


class Faults(InputError):
    """Every fault of one document, kept apart so that a reader can add the file and lines."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__(faults)
        self.faults = faults

    def __str__(self) -> str:
        return listing(self.faults)

    def under(self, *keys: str | int) -> list[Fault]:
        """The same faults, as seen from a document that holds this one at `keys`."""
        return [Fault((*keys, *fault.keys), fault.cause) for fault in self.faults]


def listing(faults: Sequence[T], describe: Callable[[T], str] = str) -> str:
    """One line for each fault, up to a screenful."""
    lines = [describe(fault) for fault in faults[:MAX_LISTED]]
    return "\n".join([*lines, "and more faults"] if len(faults) > MAX_LISTED else lines)


def too_many(keys: Keys, count: int, limit: int) -> Fault:
    return Fault(keys, f"has {count:,} entries; the limit is {limit:,}")


def brief(value: object) -> str:
    """A user's value, short and printable enough for a message."""
    return reprlib.repr(value)


def suggestion(word: str, known: Iterable[str]) -> str:
    """What to try instead of an unknown word."""
    choices = list(known)
    if near := near_spellings(word[:MAX_WORD], choices):
        return f"did you mean {near[0]!r}?"
    return f"expected one of {', '.join(choices)}"


def require_name(kind: str, name: object, known: Collection[str]) -> None:
    """Raise `InputError` unless `name` is one of the `known` names of that kind of thing."""
    if not (isinstance(name, str) and name in known):
        raise InputError(f"there is no {kind} {brief(name)}; {suggestion(str(name), known)}")


def as_plain(value: Any, not_finite: Callable[[str], Any] = float) -> Any:
    """A copy in JSON's types, of data that may hold dataclasses, tuples and NumPy values."""
    try:
        return json.loads(json.dumps(value, default=_unwrap), parse_constant=not_finite)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"only values that JSON can hold are allowed: {error}") from None


def validate(kind: type[T], data: Any) -> T:
    """Build the dataclass `kind` from plain data, or raise `Faults` with all that is wrong."""
    key = cast(Hashable, kind)
    try:
        # Strict JSON mode takes a list for a tuple, yet refuses `true` for a number.
        return _adapter(key).validate_json(json.dumps([data]), strict=True)[0]
    except ValidationError as error:
        details = error.errors(include_url=False, include_input=False)[: 10 * MAX_LISTED]
        schema = json_schema(key)
        faults = dict.fromkeys(_explain(detail, schema, data) for detail in details)
        raise Faults([fault for fault in faults if fault]) from None


@cache
def json_schema(kind: Any) -> Json:
    """The JSON Schema of a dataclass, with its parts under `$defs`. Do not change it in place."""
    definitions = _adapter(kind).json_schema()["$defs"]
    for definition in definitions.values():
        if "description" in definition:  # the rest of a docstring is for Python's users
            definition["description"] = definition["description"].partition("\n\n")[0]
        for node in definition.get("properties", {}).values():
            if isinstance(node.get("default"), float) and math.isnan(node["default"]):
                del node["default"]
    return {**definitions.pop(kind.__name__), "$defs": definitions}


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    # A plain dataclass accepts a config only from a type around it.
    return TypeAdapter(list[kind], config=ConfigDict(extra="forbid", allow_inf_nan=False))


def _as_key(key: str) -> str:
    return key if key.isprintable() and 0 < len(key) <= 40 else brief(key)


def _unwrap(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        entries = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {field.name: entry for field, entry in entries if _is_written(field, entry)}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"{brief(value)} is a {type(value).__name__}")


def _is_written(field: dataclasses.Field[Any], value: Any) -> bool:
    if field.metadata != UNWRITTEN or not isinstance(value, type(field.default)):
        return True
    return value != field.default and str(value) != str(field.default)  # NaN equals nothing


def _explain(detail: Any, schema: Json, data: Any) -> Fault | None:
    """Follow an error's location through the schema and the data, as far as both lead."""
    keys: Keys = ()
    node = _resolve(schema, schema)
    for key in detail["loc"][1:]:
        if "properties" in node and key not in node["properties"]:
            return Fault((*keys, key), f"unknown key; {suggestion(key, node['properties'])}")
        if "properties" in node and key not in data:
            return Fault(keys, f"the key {key!r} is missing")
        if "anyOf" in node and isinstance(data, dict) and (part := _only_part(node)):
            if not part["$ref"].endswith(f"/{key}"):
                return None  # a mapping can only have been meant as that part
            node = _resolve(part, schema)
            continue
        if "anyOf" in node or (isinstance(key, int) and key >= len(data)):
            break
        keys, node, data = (*keys, key), _resolve(_child(node, key), schema), data[key]
    if detail["type"] in ("value_error", "json_invalid"):
        return Fault(keys, str(detail["ctx"]["error"]))
    if detail["type"] == "too_short" and len(data) >= node.get("minItems", math.inf):
        return None  # short only of sound entries, and the others have faults of their own
    if isinstance(data, list) and len(data) > node.get("maxItems", len(data)) > 3:
        return too_many(keys, len(data), node["maxItems"])
    found = (
        f"the text {brief(data)}" if isinstance(data, str) and "enum" not in node else brief(data)
    )
    return Fault(keys, f"must be {_expected(node, schema)}, not {found}")


def _only_part(node: Json) -> Json | None:
    """The dataclass among the options of a value."""
    return next((option for option in node["anyOf"] if "$ref" in option), None)


def _child(node: Json, key: Any) -> Json:
    if "properties" in node:
        return node["properties"][key]
    if "prefixItems" in node:
        return node["prefixItems"][key]
    return node.get("items") or node["additionalProperties"]


def _resolve(node: Json, schema: Json) -> Json:
    """See through references and optional values."""
    if "$ref" in node:
        return schema["$defs"][node["$ref"].rpartition("/")[2]]
    options = [option for option in node.get("anyOf", ()) if option.get("type") != "null"]
    return _resolve(options[0], schema) if len(options) == 1 else node


def _expected(node: Json, schema: Json) -> str:
    if "anyOf" in node:
        options = (option for option in node["anyOf"] if option.get("type") != "null")
        return " or ".join(_expected(_resolve(option, schema), schema) for option in options)
    if "enum" in node or "const" in node:
        return " or ".join(map(repr, node.get("enum") or [node["const"]]))
    if len(node.get("properties", ())) == 1:
        return f"{{{next(iter(node['properties']))}: …}}"
    if "description" in node and "properties" not in node:
        return node["description"]
    if "minimum" in node and "maximum" in node:
        return f"{_KINDS[node['type']]} from {node['minimum']:,.10g} to {node['maximum']:,.10g}"
    bounds = [f"{words} {node[key]:,.10g}" for key, words in _BOUNDS.items() if key in node]
    return " ".join([_KINDS[node["type"]], " and ".join(bounds)]).strip()
