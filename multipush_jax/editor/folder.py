"""The editor's files: the scene that it opens, and those that it saves beside that."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from planner_np.base.atomic import write_atomic
from planner_np.base.errors import InputError
from planner_np.files import holds_map, load_map, load_scenes
from planner_np.files.drafts import anchored, drafts_in, is_draft
from planner_np.files.rewriting import rewritten
from planner_np.files.text import read_text
from planner_np.model.parts import FILE_KEYS
from planner_np.model.validation import Json, brief

SUFFIXES = ".yaml", ".yml"
BLANK_ROOM = {"width": 6, "height": 5}


class Conflict(InputError):
    """A save would replace what the editor has not seen."""


class Folder:
    """Only a YAML file of one scene is changed in place. Anything else gets a new file."""

    def __init__(
        self,
        path: Path | None,
        size: tuple[float, float] | None = None,
        choose: Callable[[list[str]], int] = lambda names: 0,
    ) -> None:
        self._source, self._size, self._choose = path or Path("scene.yaml"), size, choose
        self._is_blank = path is None
        self.open()

    def open(self) -> Json:
        """The draft on disk, the name to save it under, and its text if that is its own file."""
        path, text = self._source, ""
        name = path.name if path.suffix.lower() in SUFFIXES else f"{path.stem}.yaml"
        if self._is_blank or (name == path.name and not path.exists() and path.parent.is_dir()):
            drafts: list[Json] = [{"workspace": dict(BLANK_ROOM), "robots": [], "objects": []}]
        elif not (drafts := drafts_in(path, found := read_text(path))) and holds_map(path):
            load_map(path)
            drafts = [{"workspace": {"map": path.name}, "robots": [], "objects": []}]
        elif len(drafts) == 1 and name == path.name:
            text = found
        drafts = drafts or [scene.to_dict() for scene in load_scenes(path, self._size)]
        draft = drafts[self._choose([str(each.get("name") or "") for each in drafts])]
        if not text and name == path.name and path.exists():
            name = f"{path.stem}-job.yaml"
        self._files = _files(draft)
        # JavaScript would round its long numbers.
        self._meta = {"meta": draft.pop("meta")} if "meta" in draft else {}
        return {"draft": draft, "name": name, "text": text}

    def anchored(self, draft: Json) -> Json:
        """A draft from the page, which may name no file that the scene did not."""
        if not is_draft(draft) or _files(draft) != self._files:
            raise InputError("the page may not change which map or mask the scene has")
        return anchored(self._source, draft | self._meta)

    def save(self, draft: Json, name: str, text: str, may_replace: bool = False) -> str:
        """`text` is what the page last read or saved. Returns the new one."""
        named = filter(None, _files(self.anchored(draft)))
        path = self._source.parent / name
        if name != path.name or "\\" in name or path.suffix.lower() not in SUFFIXES:
            raise InputError(f"{brief(name)} must be a name that ends in .yaml, with no folder")
        if path.resolve() in (Path(str(each)).resolve() for each in named):
            raise InputError(f"{name} is the scene's map")
        if path.exists() and not may_replace and not _holds(path, text):
            is_ours = text and path == self._source
            raise Conflict(f"{name} {'has changed on disk' if is_ours else 'already exists'}")
        write_atomic(path, text := rewritten(text, draft | self._meta))
        self._source, self._is_blank, self._choose = path, False, lambda names: 0
        return text


def _files(draft: Json) -> list[object]:
    return [draft["workspace"].get(key) for key in FILE_KEYS]


def _holds(path: Path, text: str) -> bool:
    try:
        return read_text(path) == text
    except InputError:
        return False
