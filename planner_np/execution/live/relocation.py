"""A scene with its starts where the bodies were found, and the same job as before."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from planner_np.base.atomic import is_stream
from planner_np.base.errors import InputError
from planner_np.execution.floorplan import moved_to, starts_of
from planner_np.execution.repair.measured import Measured
from planner_np.execution.tolerances import Tolerance
from planner_np.files.documents import parse
from planner_np.files.maps import files_named
from planner_np.files.relopush import is_relopush
from planner_np.files.text import read_text
from planner_np.model.parts import FILE_KEYS, Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.validation import Json


def mapped_workspace_in(path: Path) -> Json | None:
    """The workspace as a scene's file has it, if it names files, with paths usable from here."""
    if not path.is_file():  # a pipe can be read only once
        return None
    text = read_text(path)
    match None if is_relopush(text) else next(parse(path, text)).data:
        case {"workspace": dict(workspace)} if named := files_named(path, workspace):
            return workspace | named
    return None


def relocated(scene: Scene, found: Mapping[str, Pose], mapped: Json | None, out: Path) -> Json:
    """The contents of the new scene's file, `out`. Bodies that were not found keep their starts.

    A map is traced round the starts, so the scene goes on naming it, and holds no polygons of it.
    """
    poses = starts_of(scene) | dict(found)
    poses = Measured(scene, Plan(scene, "", True), poses, Tolerance(0.0, 0.0), trust=0.0).poses
    try:
        workspace = mapped or scene.workspace
        data = replace(moved_to(scene, poses), workspace=workspace).to_dict()  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"the live poses make no scene: {error}") from None
    if mapped:
        paths = {key: _seen_from(out, Path(mapped[key])) for key in FILE_KEYS if mapped.get(key)}
        data["workspace"] = mapped | paths
    return data


def _seen_from(out: Path, file: Path) -> str:
    """A map's image lies beside the name that is given for it, so that link is not followed."""
    file, folder = file.parent.resolve() / file.name, out.parent.resolve()
    has_relative = file.drive == folder.drive and not is_stream(out)
    return Path(os.path.relpath(file, folder) if has_relative else file).as_posix()
