"""What a low layer needs from a high one. The package sets these as it is imported."""

from collections.abc import Callable
from typing import Any

notebook_picture: Callable[[Any], str]  # the HTML that shows a plan
read_map: Callable[[str], Any]  # the `OccupancyMap` in a file
