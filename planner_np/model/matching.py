"""The cheapest way to give each row of a cost matrix a column of its own."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from planner_np.base.deadlines import require_time


def assignment(costs: ArrayLike, deadline: float = math.inf) -> NDArray[np.intp]:
    """Each row's column, of at least as many as rows. Raises `TimeoutError` at the deadline."""
    require_time(deadline)
    # A thousand like objects take over a second, and SciPy cannot be interrupted.
    thread = ThreadPoolExecutor(1)
    solving = thread.submit(linear_sum_assignment, costs)
    thread.shutdown(wait=False)
    return solving.result(None if deadline == math.inf else deadline - time.perf_counter())[1]
