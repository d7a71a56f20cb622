"""Listing the feasible points of a small space without building the whole grid."""

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.rules import Rules

_MAX_ENTRIES = 2**24


def list_feasible(grid: Grid, rules: Rules, limit: int) -> ndarray | None:
    """Every feasible point (`n x d`), or None if more than `limit` would have to be held.

    Columns are added one at a time, and a prefix is dropped as soon as no completion can meet
    the linear rows. So 100 switches with 2 on list 4,950 points and not 2**100.
    """
    limit = min(limit, _MAX_ENTRIES // grid.dim)
    rows = rules.linear
    is_coupled = rows.weights.any(0)
    if grid.is_real.any() or np.log(grid.sizes[~is_coupled]).sum() > np.log(limit + 0.5):
        return None
    ends = np.stack([rows.weights * grid.low, rows.weights * grid.high])
    slack = 2 * rows.slack(np.maximum(np.abs(grid.low), np.abs(grid.high)))
    least, most = ends.min(0), ends.max(0)
    is_open = np.ones(grid.dim, bool)
    prefixes, sums = np.empty((1, 0)), np.zeros((1, len(rows)))
    order = np.argsort(~is_coupled, kind="stable")
    for column in order:
        if len(prefixes) * grid.sizes[column] * max(len(rows), 1) > _MAX_ENTRIES:
            return None
        is_open[column] = False
        values = grid.values(np.arange(grid.sizes[column]), np.array(column))
        grown = sums[:, None] + values[:, None] * rows.weights[:, column]
        can_reach = grown + most[:, is_open].sum(1) >= rows.lower - slack
        can_stay = grown + least[:, is_open].sum(1) <= rows.upper + slack
        prefix, level = np.nonzero((can_reach & can_stay).all(-1))
        if len(prefix) > limit:
            return None
        if not len(prefix):
            return np.empty((0, grid.dim))
        prefixes, sums = np.column_stack([prefixes[prefix], values[level]]), grown[prefix, level]
    points = np.ascontiguousarray(prefixes[:, np.argsort(order)])
    return points[rules.hold(points)]
