"""The flags that set what a simulated team is up against."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from multipush_jax.cli import flags
from planner_np.execution.simulation.conditions import RANGES, Conditions

FLAGS = {
    "friction": ("MU", "Friction between objects and floor."),
    "bumper_friction": ("MU", "Friction between bumper and objects."),
    "mass": ("KG", "Each object's mass."),
    "noise": ("METRES", "Standard deviation of the measured positions."),
    "latency": ("SECONDS", "Age of a pose when it is read."),
    "stalls": ("N", "Stop a random robot N times, for 2 to 10 s each."),
    "misplace": ("M", "Start each object M metres from its start, in a random direction."),
    "nudges": ("N", "Shove a resting object 10 cm, N times."),
    "breakdowns": ("N", "Stop N robots for good, each in the first half of its work."),
    "glitches": ("N", "Freeze, drop, displace or swap a robot's measured pose, N times."),
    "occlusions": ("N", "Hide an object for 2 to 8 s, N times: a load, or one that is shoved."),
    "pauses": ("N", "Let no pose at all arrive for 6 s, N times."),
    "arrivals": ("N", "Bring N objects in only during the first half of the run."),
    "min_speed": (
        "V",
        "Let no motor turn when asked for less than V m/s.  [default: as `drive` assumes]",
    ),
}


def conditions(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command a flag for each number in `Conditions`."""
    command = flags.seed(command)
    for name, (metavar, text) in reversed(FLAGS.items()):
        default = getattr(Conditions(), name)
        kind = flags.Count if isinstance(default, int) else flags.Number
        flag, values = f"--{name.replace('_', '-')}", kind(*RANGES[name])
        command = click.option(
            flag, type=values, default=default, show_default=True, metavar=metavar, help=text
        )(command)
    return command
