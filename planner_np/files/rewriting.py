"""Change a scene's YAML as little as may be, so that its comments and its other keys stay."""

from __future__ import annotations

import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import yaml
from ruamel.yaml import YAML, CommentedMap, CommentedSeq, YAMLError

from planner_np.base.errors import InputError
from planner_np.files.drafts import PREFIXES, drafts_in
from planner_np.model.validation import Json

BLOCKS = ("", "workspace", "obstacles", "robot_model", *PREFIXES)  # all else gets one line
_FIRST_LIST = re.compile(r"^( *)\w+:.*\n(?:\s*#.*\n|\s*\n)*\1( *)- ", re.M)
_COMMENT = re.compile(r"(?<!\S)#.*")


def rewritten(text: str, draft: Json) -> str:
    """`text` holds one scene, or is empty. If its layout cannot be kept, its comments still are."""
    for layout in (text, ""):
        with suppress(YAMLError):
            new = _with_comments(text, _edited(layout, draft))
            if drafts_in("", new) == [draft]:
                return new
    raise InputError("the scene cannot be written as YAML")


def _edited(text: str, draft: Json) -> str:
    style, output = YAML(), io.StringIO()
    style.preserve_quotes, style.width = True, 2**20
    dash = len(found[2]) if (found := _FIRST_LIST.search(text)) else 2 * (not text.startswith("-"))
    style.indent(mapping=2, sequence=dash + 2, offset=dash)
    [old], root = drafts_in("", text) or [{}], style.load(text) or CommentedMap()
    scenes = root if isinstance(root, list) else [root]
    scenes[0] = _Editor(root).merged(scenes[0], old, draft, "")
    style.dump(root if scenes is root else scenes[0], output)
    return output.getvalue()


class _Editor:
    def __init__(self, root: Any) -> None:
        self._uses = Counter(map(id, _collections(root)))
        self._regions: dict[str, Any] = {}  # objects that share one get an alias

    def merged(self, node: Any, old: Any, new: Any, key: str | None = None) -> Any:
        """`node` reads as `old`. One that an alias shares is replaced, and not changed."""
        if old == new:
            return node
        if self._uses[id(node)] == 1 and type(old) is type(new) and new:
            if isinstance(new, list):
                return self._merged_list(node, old, new, key)
            inherited = {name for defaults in node.merge for name in defaults}
            if "inside" not in new and inherited <= new.keys():
                return self._merged_mapping(node, old, new)
        return self._built(new, key)

    def _merged_mapping(self, node: CommentedMap, old: Json, new: Json) -> CommentedMap:
        for key in old.keys() - new.keys():
            node.pop(key, None)
        for key, value in new.items():
            if key not in old or value != old[key]:
                node[key] = self.merged(node.get(key), old.get(key), value, key)
                if value == []:  # the comments that led its entries would come before the brackets
                    node.ca.items.pop(key, None)
        return node

    def _merged_list(self, node: Any, old: list[Any], new: list[Any], key: str | None) -> Any:
        """An entry is the old one of its name or, if none came or went, the one in its place."""
        left = {_identity(each): place for place, each in enumerate(old) if key in BLOCKS}
        sources = [left.pop(_identity(each), None) for each in new]
        free = set(range(len(old))) - {*sources} if len(old) == len(new) else set()
        entries, comments = [], dict(node.ca.items)
        node.ca.items.clear()
        for place, (source, each) in enumerate(zip(sources, new, strict=True)):
            if source is None and place not in free:
                entries.append(self._built(each))
                continue
            source = place if source is None else source
            entries.append(entry := self.merged(node[source], old[source], each))
            if key in PREFIXES and source != place and "name" not in entry:
                entry.insert(0, "name", each["name"])  # it was named after its place
            if source in comments:
                node.ca.items[place] = comments[source]
        list.__setitem__(node, slice(None), entries)
        return node

    def _built(self, value: Any, key: str | None = None) -> Any:
        if isinstance(value, dict):
            node: Any = CommentedMap((name, self._built(v, name)) for name, v in value.items())
        elif isinstance(value, list):
            node = CommentedSeq(map(self._built, value))
        else:
            return value
        if key not in BLOCKS:
            node.fa.set_flow_style()
        is_region = key == "goal" and isinstance(value, dict)
        return self._regions.setdefault(json.dumps(value), node) if is_region else node


def _collections(node: Any) -> Iterator[Any]:
    """Each as often as it is used."""
    if isinstance(node, CommentedMap | CommentedSeq):
        yield node
        for child in (*node.merge, *node.values()) if isinstance(node, CommentedMap) else node:
            yield from _collections(child)


def _identity(entry: Any) -> str:
    return json.dumps(entry.get("name") if isinstance(entry, dict) else entry)


def _with_comments(old: str, new: str) -> str:
    """A comment that was lost with the entry that held it gets a line of its own, near there."""
    comments, after = _comments(old), new.split("\n")
    lost = Counter(comments.values()) - Counter(_comments(new).values())
    lines = []
    for kind, first, last, start, stop in SequenceMatcher(
        None, old.split("\n"), after
    ).get_opcodes():
        for number in range(first, last):
            if kind != "equal" and lost[comment := comments.get(number, "")]:
                lost[comment] -= 1
                lines.append(comment)
        lines += after[start:stop]
    return "\n".join(lines)


def _comments(text: str) -> dict[int, str]:
    """By their lines' numbers."""
    letters = list(text)
    for token in yaml.scan(text) if "#" in text else ():
        if isinstance(token, yaml.ScalarToken) and token.start_mark and token.end_mark:
            span = slice(token.start_mark.index, token.end_mark.index)
            letters[span] = text[span].replace("#", "_")
    found = map(_COMMENT.search, "".join(letters).split("\n"))
    return {number: match[0].rstrip() for number, match in enumerate(found) if match}
