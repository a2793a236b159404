"""The cheapest way to give each row of a cost matrix a column of its own."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.base.deadlines import require_time


def assignment(costs: ArrayLike, deadline: float = math.inf) -> NDArray[np.intp]:
    """Each row's column. Costs are finite, and there are at least as many columns as rows.

    These are the shortest augmenting paths of SciPy's `linear_sum_assignment`, which takes longer
    to import than a small scene takes to plan. Raises `TimeoutError` after the deadline.
    """
    costs = np.asarray(costs, float)
    rows, columns = costs.shape
    if rows > columns or not np.isfinite(costs).all():
        raise ValueError("an assignment needs finite costs and a column for every row")
    column_of, row_of = np.full(rows, -1), np.full(columns, -1)
    if rows:
        wanted, first = np.unique(costs.argmin(axis=1), return_index=True)
        column_of[first], row_of[wanted] = wanted, first
    prices = np.zeros(columns)
    for newcomer in np.flatnonzero(column_of < 0).tolist():
        require_time(deadline)
        column, came_from = _cheapest_path(costs, prices, row_of, newcomer)
        while column >= 0:
            row_of[column] = row = came_from[column]
            column_of[row], column = column, column_of[row]
    return column_of


def _cheapest_path(
    costs: NDArray[np.float64], prices: NDArray[np.float64], row_of: NDArray[np.intp], row: int
) -> tuple[int, NDArray[np.intp]]:
    """Dijkstra from a row to a free column, through taken ones, whose `prices` rise in place."""
    distance, came_from = costs[row] + prices, np.full(len(prices), row)
    open_prices, settled = prices.copy(), {}
    while (row := row_of[column := int(distance.argmin())]) >= 0:
        settled[column] = reached = distance[column]
        distance[column] = open_prices[column] = np.inf
        onward = costs[row] + open_prices + (reached - costs[row, column] - prices[column])
        came_from[onward < distance] = row
        np.minimum(distance, onward, out=distance)
    prices[list(settled)] += distance[column] - np.array(list(settled.values()))
    return column, came_from
