"""Change a scene's YAML as little as may be, so that its comments and its other keys stay."""

from __future__ import annotations

import io
import json
from difflib import SequenceMatcher
from typing import Any

from ruamel.yaml import YAML, CommentedMap, CommentedSeq, YAMLError

from planner_np.base.errors import InputError
from planner_np.files.drafts import PREFIXES, drafts_in
from planner_np.model.validation import Json

BLOCKS = ("workspace", "obstacles", "robot_model", *PREFIXES)  # all else is written on one line


def rewritten(text: str, draft: Json) -> str:
    """`text` holds one scene, or is empty."""
    yaml, output = YAML(), io.StringIO()
    yaml.preserve_quotes, yaml.width = True, 2**20
    dash = next((line.index("-") for line in text.splitlines() if line.lstrip()[:2] == "- "), 2)
    yaml.indent(mapping=2, sequence=dash + 2, offset=dash)
    try:
        [old] = drafts_in("", text) or [{}]
        root = yaml.load(text) or CommentedMap()
        scenes = root if isinstance(root, list) else [root]
        scenes[0] = _Editor().merged(scenes[0], old, draft, BLOCKS[0])
        yaml.dump(root if scenes is root else scenes[0], output)
    except YAMLError as error:
        raise InputError(f"the file's YAML cannot be changed: {error}") from None
    new = _with_comments(text, output.getvalue())
    if list(map(_without_blanks, drafts_in("", new))) != [_without_blanks(draft)]:
        raise InputError("the file's YAML cannot be changed without changing its meaning")
    return new


class _Editor:
    def __init__(self) -> None:
        self._regions: dict[str, Any] = {}  # objects that share one get an alias

    def merged(self, node: Any, old: Any, new: Any, key: str = "") -> Any:
        """`node` reads as `old`. One with an anchor is left as it is, since others may use it."""
        if old == new:
            return node
        is_own = isinstance(node, CommentedMap | CommentedSeq) and not node.yaml_anchor()
        if is_own and isinstance(old, dict) and isinstance(new, dict) and "inside" not in new:
            return self._merged_mapping(node, old, new)
        if is_own and key in BLOCKS and old and new and isinstance(new, list):
            return self._merged_list(node, old, new, key)
        return self._built(new, key)

    def _merged_mapping(self, node: CommentedMap, old: Json, new: Json) -> CommentedMap:
        for key in old.keys() - new.keys():
            if any(key in defaults for defaults in node.merge):
                node[key] = None
            else:
                node.pop(key, None)
        for key, value in new.items():
            if key not in old or value != old[key]:
                node[key] = self.merged(node.get(key), old.get(key), value, key)
                if value == []:  # the comments that led its entries would come before the brackets
                    node.ca.items.pop(key, None)
        return node

    def _merged_list(self, node: CommentedSeq, old: list[Any], new: list[Any], key: str) -> Any:
        """An entry is the old one of its name, or else the one that was in its place."""
        left = {_identity(each): place for place, each in enumerate(old)}
        sources = [left.pop(_identity(each), None) for each in new]
        free, entries, comments = set(left.values()), [], dict(node.ca.items)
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

    def _built(self, value: Any, key: str = "") -> Any:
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


def _identity(entry: Any) -> str:
    return json.dumps(entry.get("name") if isinstance(entry, dict) else entry)


def _with_comments(old: str, new: str) -> str:
    """A line of comment belongs to the entry above it, and would be lost with that."""
    before, after = old.splitlines(), new.splitlines()
    lost = {line.strip() for line in before} - {line.strip() for line in after}
    lines = []
    for _, first, last, start, stop in SequenceMatcher(None, before, after).get_opcodes():
        dropped = (line for line in before[first:last] if line.strip() in lost)
        lines += [line for line in dropped if line.lstrip().startswith("#")] + after[start:stop]
    return "".join(f"{line}\n" for line in lines)


def _without_blanks(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_blanks(each) for key, each in value.items() if each is not None}
    return list(map(_without_blanks, value)) if isinstance(value, list) else value
