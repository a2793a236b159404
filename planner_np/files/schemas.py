"""JSON Schemas of the scene and plan formats: `python -m planner_np.files.schemas FOLDER`."""

from __future__ import annotations

import copy
import json
from pathlib import Path
from typing import Any

import click

from planner_np.base.atomic import write_atomic
from planner_np.files.plans import PlanFields
from planner_np.model.parts import SceneFields
from planner_np.model.plan import PLAN_FORMAT
from planner_np.model.scene import SCENE_FORMAT
from planner_np.model.validation import Json, json_schema

DIALECT = "https://json-schema.org/draft/2020-12/schema"


def schemas() -> dict[str, Json]:
    """Each schema by its file name, made from the types that the readers validate with."""
    scene, plan = _document(SceneFields, SCENE_FORMAT), _document(PlanFields, PLAN_FORMAT)
    # The readers refuse these two later, with a message of their own.
    scene["$defs"]["Object"]["properties"]["pushers"]["minItems"] = 1
    has_goal = {"required": ["goal"], "properties": {"goal": {"not": {"type": "null"}}}}
    scene["anyOf"] = [{"required": ["objects"]}, {"properties": {"robots": {"contains": has_goal}}}]
    plan["properties"]["scene"] = {"$ref": "#/$defs/Scene"}
    plan["$defs"] |= {**scene["$defs"], "Scene": {k: v for k, v in scene.items() if k != "$defs"}}
    plan["if"] = {"properties": {"solved": {"const": True}}}
    plan["then"] = {"required": ["makespan", "moves"]}
    return {
        "scene.schema.json": {"$schema": DIALECT, **scene},
        "plan.schema.json": {"$schema": DIALECT, **plan},
    }


def _document(kind: Any, file_format: str) -> Json:
    schema = copy.deepcopy(json_schema(kind))
    properties = {"format": {"const": file_format}, **schema["properties"]}
    return {**schema, "title": file_format, "properties": properties}


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """Write the JSON Schemas of scenes and plans into FOLDER."""
    for name, schema in schemas().items():
        write_atomic(folder / name, json.dumps(schema, indent=2) + "\n")


if __name__ == "__main__":
    main()
