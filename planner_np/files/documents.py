"""Parse JSON, JSON Lines and YAML within limits, and tie faults to their lines."""

from __future__ import annotations

import itertools
import json
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import yaml

from planner_np.base.atomic import PathLike
from planner_np.base.collector import collector_paused
from planner_np.base.errors import InputError
from planner_np.files.scalars import unquoted
from planner_np.model.validation import MAX_LISTED, Fault, Faults, Keys, listing

T = TypeVar("T")

MAX_DEPTH = 32
MAX_VALUES = 1_500_000  # in one scene, plan or config, with YAML's aliases expanded
MAX_CHARACTERS = 64 * 2**20  # likewise

_FIRST_WINDOW = 4096  # characters
_PATIENCE = 2**20  # characters searched for more faults, so that a refusal comes soon
_TEXT_KEYS = [("name",), ("map",), ("keepout",), ("image",)]
_NAME_LISTS = [("pushers",), ("after",), ("absent",)]
_NUMBERS = frozenset((float, int, bool))
_REPEATED = "repeated key"
_TOO_LONG = "a number has too many digits"
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_TOO_LARGE = f"holds more than the limit of {MAX_VALUES:,} values or 64 MiB"
_JSON_START = re.compile(r'\s*+(/[/*]|(\[\s*+)?\{\s*+")')
_PART_OF_A_VALUE = re.compile(r"[-+.\\\w]{0,12}")
_NOT_BLANK = re.compile(r"\S")
_SURROGATE = re.compile("[\ud800-\udfff]")
_YAML_HINTS = {"\t": "; indent with spaces, not tabs", "\xa0": "; there is a no-break space"}
_Loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Source:
    """A stretch of a file that holds one value."""

    path: PathLike
    first_line: int
    content: str | yaml.Node

    def line_of(self, keys: Keys) -> int:
        """The line that `keys` lead to, or as far as they lead."""
        node = self._root
        line = node.start_mark.line if node else 0
        for key in keys:
            if isinstance(node, yaml.SequenceNode) and key in range(len(node.value)):
                node = node.value[key]
                line = node.start_mark.line
            elif isinstance(node, yaml.MappingNode):
                entries = [entry for entry in node.value if entry[0].value == key]
                if not entries:
                    break
                line, node = entries[-1][0].start_mark.line, entries[-1][1]
        return self.first_line + line

    @cached_property
    def _root(self) -> Any:
        if not isinstance(self.content, str):
            return self.content
        if "\n" not in self.content:
            return None
        try:  # JSON is YAML too, and only the YAML parser knows lines
            _require_limits(self.content)
            return yaml.compose(self.content, _Loader)
        except yaml.YAMLError:
            return None


class Document(NamedTuple):
    """One scene, plan or config of a file, parsed but not yet understood."""

    source: Source
    data: Any
    keys: Keys = ()  # of `data` within the source

    def describe(self, fault: Fault) -> str:
        """The fault with its file and line."""
        return f"{self.source.path}, line {self.source.line_of(self.keys + fault.keys)}: {fault}"


class _Repetitive(dict[str, Any]):
    """A mapping that remembers the keys that it was given twice."""

    repeated: list[str]


def _mapping(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(entries)) < len(entries):
        counts, mapping = Counter(key for key, _ in entries), _Repetitive(entries)
        mapping.repeated = [key for key, count in counts.items() if count > 1]
    return mapping


def parse(path: PathLike, text: str) -> Iterator[Document]:
    """The documents of a JSON, JSON Lines or YAML text. A list of mappings counts as several."""
    read = _json_documents if _JSON_START.match(text) else _yaml_documents
    for whole in read(path, text):
        if isinstance(whole.data, list) and whole.data and isinstance(whole.data[0], dict):
            for index, data in enumerate(whole.data):
                yield Document(whole.source, data, (index,))
        else:
            yield whole


@collector_paused()
def interpret(documents: Iterable[Document], build: Callable[[Any], T]) -> list[T]:
    """Build something from each document, or raise one `InputError` with the faults of all."""
    built: list[T] = []
    messages: list[str] = []
    doubts: list[tuple[str, type[Warning]]] = []
    patience = _PATIENCE
    try:
        for document in documents:
            with warnings.catch_warnings(record=True, action="always") as caught:
                try:
                    built.append(_build(document.data, build))
                except Faults as error:
                    messages += map(document.describe, error.faults[: MAX_LISTED + 1])
            if not doubts:  # a file's scenes tend to share a habit, and one warning says it
                doubts = [
                    (document.describe(Fault((), f"{w.message}")), w.category) for w in caught
                ]
            if messages and isinstance(document.source.content, str) and not document.keys:
                patience -= len(document.source.content)
            if len(messages) > MAX_LISTED or patience < 0:
                break
    except InputError as error:
        messages.append(str(error))
    if messages:
        raise InputError(listing(messages))
    for message, category in doubts:
        warnings.warn(message, category, stacklevel=2)
    return built


def _build(data: Any, build: Callable[[Any], T]) -> T:
    faults = list(itertools.islice(_syntax_faults(data, ()), MAX_LISTED + 1))
    if any(fault.cause != _REPEATED for fault in faults):
        raise Faults(faults)
    try:
        built = build(data)
    except Faults as error:
        faults += error.faults
    if faults:
        raise Faults(faults)
    return built


def _syntax_faults(data: Any, keys: Keys) -> Iterator[Fault]:
    if len(keys) > MAX_DEPTH:
        yield Fault(keys[:3], _TOO_DEEP)
    elif isinstance(data, str) and _SURROGATE.search(data):
        yield Fault(keys, "holds half of a Unicode character")
    elif isinstance(data, list):
        for index, value in enumerate(data):
            if not _is_plain(value):
                yield from _syntax_faults(value, (*keys, index))
    elif isinstance(data, dict):
        for key in getattr(data, "repeated", ()):
            yield Fault((*keys, key), _REPEATED)
        for key, value in data.items():
            if not key.isascii():
                yield from _syntax_faults(key, keys)
            if not _is_plain(value):
                yield from _syntax_faults(value, (*keys, key))


def _is_plain(value: Any) -> bool:
    """A shortcut for the bulk of a large file: numbers, names, points and poses."""
    if (kind := type(value)) is list:
        return _NUMBERS.issuperset(map(type, value))
    return kind in _NUMBERS or value is None or (kind is str and value.isascii())


def _json_documents(path: PathLike, text: str) -> Iterator[Document]:
    """One JSON value after another, so a record may fill a line or be spread over many."""
    line, start, end = 1, 0, 0
    while found := _NOT_BLANK.search(text, end):
        line += text.count("\n", start, found.start())
        start = found.start()
        data, end = _json_value(text, start, path, line)
        yield Document(Source(path, line, text[start:end]), data)


def _json_value(text: str, start: int, path: PathLike, line: int) -> tuple[Any, int]:
    """The value at `start` and its end, read from a window that grows until the value fits.

    The window lets values be counted before they are built.
    """
    window = text[start : start + _FIRST_WINDOW]
    while sum(map(window.count, ",[{")) <= 2 * MAX_VALUES:
        try:
            data, length = json.JSONDecoder(object_pairs_hook=_mapping).raw_decode(window)
        except RecursionError:
            raise InputError(f"{path}, line {line}: {_TOO_DEEP}") from None
        except json.JSONDecodeError as error:
            rest = window[error.pos :].rstrip()
            ran_out = "Unterminated" in error.msg or _PART_OF_A_VALUE.fullmatch(rest)
            if not ran_out or start + len(window) == len(text):
                raise InputError(_json_message(error, bool(ran_out), path, line)) from None
            window = text[start : start + 2 * len(window)]
        except ValueError:
            raise InputError(f"{path}, line {line}: {_TOO_LONG}") from None
        else:
            if sum(map(window[:length].count, ",[{")) > MAX_VALUES:
                break
            return data, start + length
    raise InputError(f"{path}, line {line}: {_TOO_LARGE}")


def _json_message(error: json.JSONDecodeError, ran_out: bool, path: PathLike, line: int) -> str:
    if ran_out:
        last = line + error.doc.rstrip().count("\n")
        return f"{path}, line {last}: not valid JSON: it ends too early; is the file cut off?"
    place = f"{path}, line {line + error.lineno - 1}, column {error.colno}"
    if error.doc.startswith(("//", "/*", "#"), error.pos):
        return f"{place}: JSON has no comments; remove them, or write YAML"
    record = f" in the record that begins on line {line}" if error.lineno > 1 else ""
    return f"{place}: not valid JSON: {error.msg.removesuffix(' at')}{record}"


def _yaml_documents(path: PathLike, text: str) -> Iterator[Document]:
    try:
        _require_limits(text)
        for node in yaml.compose_all(text, _Loader):
            if (data := _yaml_data(node, ())) is not None:
                yield Document(Source(path, 1, node), data)
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line if error.problem_mark else 0, text.rstrip().count("\n"))
        cause = f"not valid YAML: {error.problem}"
        if error.context and error.context_mark:
            cause += f" {error.context} from line {error.context_mark.line + 1}"
        nearby = "".join(text.split("\n", line + 1)[max(0, line - 1) : line + 1])
        cause += "".join(hint for letter, hint in _YAML_HINTS.items() if letter in nearby)
        raise InputError(f"{path}, line {line + 1}: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None


def _yaml_error(cause: str, where: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=where.start_mark)


def _require_limits(text: str) -> None:
    """Measure YAML as if its aliases were expanded, before building any of it."""
    values = characters = 0
    anchors: dict[str | None, tuple[int, int]] = {}
    opened = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            anchors.pop(event.anchor, None)
            opened.append((event.anchor, values, characters))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, characters_before = opened.pop()
            anchors[anchor] = (values - values_before, characters - characters_before)
        elif isinstance(event, yaml.ScalarEvent | yaml.AliasEvent):
            if isinstance(event, yaml.ScalarEvent):
                anchors[event.anchor] = (1, len(event.value))
            if event.anchor not in anchors:
                raise _yaml_error("an alias must come after the whole of its anchor", event)
            values += anchors[event.anchor][0]
            characters += anchors[event.anchor][1]
        if len(opened) > MAX_DEPTH:
            raise _yaml_error(_TOO_DEEP, event)
        if values > MAX_VALUES or characters > MAX_CHARACTERS:
            raise _yaml_error(f"{_TOO_LARGE}, with its aliases expanded", event)


def _yaml_data(node: yaml.Node, keys: Keys) -> Any:
    if len(keys) > MAX_DEPTH:
        raise _yaml_error(_TOO_DEEP, node)
    if isinstance(node, yaml.ScalarNode):
        is_group = keys[-1:] == ("group",) and "objects" in keys  # in a config, it is a count
        is_listed = keys[-2:-1] in _NAME_LISTS
        is_name = (is_group or is_listed or keys[-1:] in _TEXT_KEYS) and "meta" not in keys
        try:
            value = node.value if node.style else unquoted(node.value)
        except ValueError:
            raise _yaml_error(_TOO_LONG, node) from None
        return node.value if is_name and value is not None else value  # 007 keeps its digits
    if isinstance(node, yaml.SequenceNode):
        return [_yaml_data(item, (*keys, index)) for index, item in enumerate(node.value)]
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _yaml_error("a key must be text", key)
    mapping = _mapping([(k.value, _yaml_data(value, (*keys, k.value))) for k, value in node.value])
    merged = mapping.pop("<<", [])
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise _yaml_error("<< takes a mapping, or a list of them", node)
        mapping.update({**defaults, **mapping})
    return mapping
