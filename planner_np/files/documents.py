"""Parse JSON, JSON Lines and YAML within limits, and tie faults to their lines."""

from __future__ import annotations

import json
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import yaml

from planner_np.errors import InputError
from planner_np.files.atomic import PathLike
from planner_np.validation import MAX_LISTED, Fault, Faults, Keys, listing

T = TypeVar("T")

MAX_DEPTH = 32
MAX_VALUES = 500_000  # in one scene, plan or config, with YAML's aliases expanded
MAX_CHARACTERS = 64 * 2**20  # likewise

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_TOO_LARGE = f"holds more than the limit of {MAX_VALUES:,} values or 64 MiB"
_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"')
_NOT_BLANK = re.compile(r"\S")
_SURROGATE = re.compile("[\ud800-\udfff]")
# YAML 1.2's plain values. PyYAML's own are 1.1's, where `1e-2` is text and `no` is false.
_PLAIN_VALUES: dict[str, Callable[[str], Any]] = {
    r"|~|null|Null|NULL": lambda text: None,
    r"true|True|TRUE|false|False|FALSE": lambda text: text.lower() == "true",
    r"[-+]?\d{1,18}|[-+]?\d{1,3}(_\d{3}){1,5}": int,
    r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?": float,
    r"[-+]?\.(inf|Inf|INF|nan|NaN|NAN)": lambda text: float(text.replace(".", "")),
}
_Loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Document:
    """One scene, plan or config of a file, parsed but not yet understood."""

    path: PathLike
    line: int  # where `source` begins
    source: str | yaml.Node
    data: Any

    def describe(self, fault: Fault) -> str:
        """The fault with its file and line."""
        node, line = self._root, self._root.start_mark.line if self._root else 0
        for key in fault.keys:
            if isinstance(node, yaml.SequenceNode) and key in range(len(node.value)):
                node = node.value[key]
                line = node.start_mark.line
            elif isinstance(node, yaml.MappingNode):
                entries = [entry for entry in node.value if entry[0].value == key]
                if not entries:
                    break
                line, node = entries[-1][0].start_mark.line, entries[-1][1]
        return f"{self.path}, line {self.line + line}: {fault}"

    @cached_property
    def _root(self) -> Any:
        if not isinstance(self.source, str):
            return self.source
        if "\n" not in self.source:
            return None
        try:  # JSON is YAML too, and only the YAML parser knows lines
            _require_limits(self.source)
            return yaml.compose(self.source, _Loader)
        except yaml.YAMLError:
            return None


class _Mapping(dict[str, Any]):
    """A mapping that remembers the keys that it was given twice."""

    def __init__(self, entries: list[tuple[str, Any]]) -> None:
        super().__init__(entries)
        counts = Counter(key for key, _ in entries) if len(self) < len(entries) else Counter()
        self.repeated = [key for key, count in counts.items() if count > 1]


def parse(path: PathLike, text: str) -> Iterator[Document]:
    """The documents of a JSON, JSON Lines or YAML text, told apart by content."""
    if not _JSON_START.match(text):
        yield from _yaml_documents(path, text)
        return
    yield from _json_documents(path, text)


def interpret(documents: Iterable[Document], build: Callable[[Any], T]) -> list[T]:
    """Build something from each document, or raise one `InputError` with the faults of all."""
    built, messages = [], []
    try:
        for document in documents:
            faults = list(_syntax_faults(document.data, ()))
            if all(fault.cause == "repeated key" for fault in faults):
                try:
                    built.append(_naming_the_file(document, build))
                except Faults as error:
                    faults += error.faults
            messages += map(document.describe, faults[: MAX_LISTED + 1])
            if len(messages) > MAX_LISTED:
                break
    except InputError as error:
        messages.append(str(error))
    if messages:
        raise InputError(listing(messages))
    return built


def _naming_the_file(document: Document, build: Callable[[Any], T]) -> T:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = build(document.data)
    for warning in caught:
        message = document.describe(Fault((), str(warning.message)))
        warnings.warn(message, warning.category, stacklevel=2)
    return result


def _syntax_faults(data: Any, keys: Keys) -> Iterator[Fault]:
    if len(keys) > MAX_DEPTH:
        yield Fault(keys[:3], _TOO_DEEP)
    elif isinstance(data, str) and _SURROGATE.search(data):
        yield Fault(keys, "holds half of a Unicode character")
    elif isinstance(data, list):
        for index, value in enumerate(data):
            if type(value) is not float:
                yield from _syntax_faults(value, (*keys, index))
    elif isinstance(data, dict):
        yield from (Fault((*keys, key), "repeated key") for key in getattr(data, "repeated", ()))
        for key, value in data.items():
            if not key.isascii():
                yield from _syntax_faults(key, keys)
            if type(value) is not float:
                yield from _syntax_faults(value, (*keys, key))


def _json_documents(path: PathLike, text: str) -> Iterator[Document]:
    """One JSON value after another, so a record may fill a line or be spread over many."""
    decoder = json.JSONDecoder(object_pairs_hook=_Mapping)
    line, start, end, size = 1, 0, 0, 4096
    while found := _NOT_BLANK.search(text, end):
        line += text.count("\n", start, found.start())
        start = found.start()
        # A window that grows until the value fits lets values be counted before they are built.
        while True:
            window = text[start : start + size]
            if sum(map(window.count, ",[{")) > 2 * MAX_VALUES:
                raise InputError(f"{path}, line {line}: {_TOO_LARGE}")
            try:
                data, length = decoder.raw_decode(window)
                break
            except RecursionError:
                raise InputError(f"{path}, line {line}: {_TOO_DEEP}") from None
            except json.JSONDecodeError as error:
                cut_off = error.pos >= len(window.rstrip()) - 9 or "Unterminated" in error.msg
                if not cut_off or start + size >= len(text):
                    place = f"{path}, line {line + error.lineno - 1}, column {error.colno}"
                    hint = "; is the file cut off?" if cut_off else ""
                    cause = error.msg.removesuffix(" at").removesuffix(" starting")
                    raise InputError(f"{place}: not valid JSON: {cause}{hint}") from None
            except ValueError:
                raise InputError(f"{path}, line {line}: a number has too many digits") from None
            size *= 2
        yield Document(path, line, window[:length], data)
        end, size = start + length, 2 * length + 16


def _yaml_documents(path: PathLike, text: str) -> Iterator[Document]:
    try:
        _require_limits(text)
        for node in yaml.compose_all(text, _Loader):
            if (data := _yaml_data(node, ())) is not None:
                yield Document(path, 1, node, data)
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line if error.problem_mark else 0, text.rstrip().count("\n"))
        cause = f"{error.problem}"
        if error.context and error.context_mark:
            begun = f"{error.context} from line {error.context_mark.line + 1}"
            cause = f"not valid YAML: {cause} {begun}"
        if "\t" in text.split("\n", line + 1)[line]:
            cause += "; indent with spaces, not tabs"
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
        if node.style or (keys[-1:] == ("name",) and "meta" not in keys):
            return node.value  # a name such as 007 or 1.10 keeps its digits
        readers = (read for form, read in _PLAIN_VALUES.items() if re.fullmatch(form, node.value))
        return next(readers, str)(node.value)
    if isinstance(node, yaml.SequenceNode):
        return [_yaml_data(item, (*keys, index)) for index, item in enumerate(node.value)]
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _yaml_error("a key must be text", key)
    mapping = _Mapping([(k.value, _yaml_data(value, (*keys, k.value))) for k, value in node.value])
    merged = mapping.pop("<<", [])
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise _yaml_error("<< takes a mapping, or a list of them", node)
        mapping.update({**defaults, **mapping})
    return mapping
