"""A product of parameters under constraints."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.domain import Domain
from botorch_sbbo.space.enumeration import list_feasible
from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.keys import row_keys
from botorch_sbbo.space.moves import Move, feasible_move
from botorch_sbbo.space.parameters import Integer, Ordinal, Real
from botorch_sbbo.space.rules import LinearRows, Rules
from botorch_sbbo.space.sampling import sample_feasible

# Real values closer than this share of their range count as the same point.
_REAL_RESOLUTION = 1e-6
# Milder cuts are not made, as columns with different bounds can no longer swap values.
_NARROW_SHARE = 0.1


class Region(Domain):
    """The points of `grid` at which `rules` hold."""

    def __init__(self, grid: Grid, rules: Rules) -> None:
        self.grid = _narrowed(grid, rules.linear)
        self.rules = rules
        self.continuous = np.flatnonzero(grid.is_real)

    def restricted(self, rules: Rules, fixed: Mapping[int, float]) -> "Region":
        """This region under further `rules`, with the `fixed` columns held at their values."""
        grid = self.grid
        if fixed:
            grid = Grid(
                [Ordinal([fixed[j]]) if j in fixed else p for j, p in enumerate(grid.parameters)]
            )
        return Region(
            grid, self.rules + replace(rules, linear=rules.linear.exact_where_whole(grid))
        )

    def listed(self, limit: int) -> ndarray | None:
        return list_feasible(self.grid, self.rules, limit)

    def sample(self, n: int, rng: np.random.Generator, known: ndarray) -> ndarray:
        return sample_feasible(self.grid, self.rules, n, rng, known)

    def move(self, X: ndarray, rng: np.random.Generator) -> Move:
        return feasible_move(self.grid, self.rules, X, rng)

    def keys(self, X: ndarray) -> ndarray:
        if len(reals := self.continuous):
            X = X.copy()
            X[:, reals] = np.round(self.grid.positions(X[:, reals], reals) / _REAL_RESOLUTION)
        return row_keys(X)


def _narrowed(grid: Grid, rows: LinearRows) -> Grid:
    """`grid` without the bulk of any range that `rows` rule out, so that steps fit what is left."""
    low, high = rows.implied_bounds(grid.low, grid.high)
    is_narrow = (low < high) & (high - low < _NARROW_SHARE * (grid.high - grid.low))
    parameters = list(grid.parameters)
    for j in np.flatnonzero(is_narrow):
        if isinstance(parameter := parameters[j], Real):
            parameters[j] = Real(low[j], high[j], parameter.log)
        elif isinstance(parameter, Integer):
            parameters[j] = Integer(np.floor(low[j]), np.ceil(high[j]))
    return Grid(parameters) if is_narrow.any() else grid
