"""What the page cannot know of a draft: its faults, and how its bodies look."""

from __future__ import annotations

from dataclasses import asdict
from itertools import cycle

from planner_np.files.drafts import faults_of
from planner_np.model.parts import DEFAULT_SIZE, FILE_KEYS, RobotModel, SceneFields, overridden
from planner_np.model.sound_parts import SoundParts
from planner_np.model.validation import Json
from planner_np.view import palette
from planner_np.view.actors import class_colours, class_of, nose_of, wheels_of
from planner_np.view.drafts import fixed_ground, unchecked_scene
from planner_np.view.page import describe_ground


def setting(draft: Json) -> Json:
    """What no edit changes."""
    files = {key: draft["workspace"].get(key) for key in FILE_KEYS}
    return {
        "ground": describe_ground(fixed_ground(SoundParts.of({"workspace": files}).workspace)),
        "model": asdict(RobotModel()),
        "rules": {"clearance": SceneFields.clearance, "goal_tolerance": SceneFields.goal_tolerance},
        "size": DEFAULT_SIZE,
        "robot": _look(RobotModel(), palette.UNASSIGNED),
        "unassigned": palette.UNASSIGNED,
    }


def review(draft: Json) -> Json:
    """Looks and colours go by the bodies' names."""
    parts = SoundParts.of(draft)
    scene = unchecked_scene(parts._replace(workspace=None))
    classes = class_colours(scene)
    team = zip(scene.robots, cycle(palette.DULL_ROBOTS if classes else palette.ROBOTS))
    return {
        "faults": [
            {"keys": fault.keys, "cause": fault.cause, "words": str(fault)}
            for fault in faults_of(draft)
        ],
        "robots": [(r.name, _look(overridden(scene.robot_model, r.model), c)) for r, c in team],
        "colours": [(item.name, classes.get(class_of(item))) for item in scene.objects],
    }


def _look(model: RobotModel, colour: str) -> Json:
    parts = {"outline": model.outline, "nose": nose_of(model), "wheels": wheels_of(model)}
    return parts | {"colour": colour, "ink": palette.ink_on(colour)}
