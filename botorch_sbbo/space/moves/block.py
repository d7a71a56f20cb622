"""Redrawing several discrete parameters at once, under equalities with uneven weights."""

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.moves.base import Move, Proposal
from botorch_sbbo.space.rules import LinearRows

_MAX_LEVELS = 32
# Small blocks make small changes; large ones have a change to offer more often.
_SETTINGS = (256, 512, 1024, 4096)


class BlockMove(Move):
    """Lists the settings of a random block of columns, and jumps to one with the same sums.

    In a knapsack, two or three changes seldom cancel. Blocks do not depend on the state, so the
    move is symmetric.

    Attributes:
        is_needed: Whether an equality weighs these columns' steps unevenly.
    """

    def __init__(self, grid: Grid, rows: LinearRows) -> None:
        weights = rows.weights[rows.is_equality] * ((grid.sizes > 1) & (grid.sizes <= _MAX_LEVELS))
        self._grid, self._columns = grid, np.flatnonzero(weights.any(0))
        self._weights = weights[weights.any(1)]
        self._reach = np.abs(self._weights) @ np.maximum(np.abs(grid.low), np.abs(grid.high))
        first_steps = grid.values(np.ones(grid.dim)) - grid.low
        self.is_needed = any(
            not np.allclose(steps[steps > 0], steps.max())
            for steps in np.abs(self._weights * first_steps)
        )

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        proposed, sizes = X.copy(), rng.choice(_SETTINGS, len(X))
        for limit in np.unique(sizes):
            block = rng.permutation(self._columns)
            block = block[np.log(self._grid.sizes[block]).cumsum() < np.log(limit + 0.5)]
            place = np.ix_(sizes == limit, block)
            proposed[place] = self._redraw(X[place], block, rng)
        return Proposal.symmetric(proposed, (proposed != X).any(1))

    def _redraw(self, values: ndarray, block: ndarray, rng: np.random.Generator) -> ndarray:
        """For each of `n x k` settings of `block`, another with the same sums if there is one."""
        grid, shape = self._grid, self._grid.sizes[block].astype(int).tolist()
        # A random blend of the rows tells all their sums apart with one number.
        blend = (rng.uniform(1, 2, len(self._reach)) / self._reach) @ self._weights
        sums = np.zeros(1)
        for column, size in zip(block, shape, strict=True):
            sums = np.add.outer(sums, blend[column] * grid.values(np.arange(size), column)).ravel()
        order = sums.argsort(kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        groups = np.r_[0, np.diff(sums[order]) > 1e-13].cumsum()
        own = places[np.ravel_multi_index(grid.positions(values, block).astype(int).T, shape)]
        first, end = (groups.searchsorted(groups[own], side) for side in ("left", "right"))
        step = 1 + (rng.random(len(own)) * (end - first - 1)).astype(int)
        chosen = order[first + (own - first + step) % (end - first)]
        return grid.values(np.column_stack(np.unravel_index(chosen, shape)), block)
