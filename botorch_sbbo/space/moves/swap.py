"""Exchanging the values of two parameters."""

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.moves.base import Move, Proposal, pick


class SwapMove(Move):
    """Swaps two columns that take the same values, which keeps counts, sums and distinctness."""

    def __init__(self, grid: Grid) -> None:
        self._members = np.concatenate(grid.twins)
        self._start, self._rank = np.zeros(grid.dim, int), np.zeros(grid.dim, int)
        self._count = np.zeros(grid.dim, int)
        start = 0
        for group in grid.twins:
            self._start[group], self._count[group] = start, len(group)
            self._rank[group] = np.arange(len(group))
            start += len(group)

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        n = len(X)
        first = pick(self._members, n, rng) if columns is None else columns
        count = np.maximum(self._count[first], 1)
        # Log-uniform distances favour neighbours, which constraints most often tie together.
        distance = np.floor(count ** rng.random(n)).astype(int) * rng.choice((-1, 1), n)
        second = self._members[self._start[first] + (self._rank[first] + distance) % count]
        second = np.where(count > 1, second, first)
        rows, proposed = np.arange(n), X.copy()
        proposed[rows, first], proposed[rows, second] = X[rows, second], X[rows, first]
        return Proposal.symmetric(proposed, X[rows, first] != X[rows, second])
