"""Moving between the rows of a pool."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.moves.base import Move, Proposal

_ORDERS = 12
_DIRECTIONS = 48
_JUMP_SHARE = 0.05
_LONGEST_STEP = 64


class RowMove(Move):
    """Steps along one of several orders in which similar rows lie close together.

    Each order sorts the rows by their side of a few random hyperplanes. Unlike a graph of
    nearest neighbours, that takes about linear time to build and makes the move symmetric.

    Args:
        rows: The `n x d` pool.
        index: Maps points to their row numbers.
        rng: Draws the hyperplanes.
    """

    def __init__(
        self, rows: ndarray, index: Callable[[ndarray], ndarray], rng: np.random.Generator
    ) -> None:
        self._rows, self._index = rows, index
        extent = np.ptp(rows, axis=0)
        directions = rng.standard_normal((rows.shape[1], _DIRECTIONS))
        heights = rows @ (directions / np.where(extent, extent, 1.0)[:, None])
        heights -= heights.mean(0)
        depth = int(np.clip(np.log2(len(rows)) - 3, 1, _DIRECTIONS - 1))
        orders = []
        for _ in range(_ORDERS):
            last, *planes = rng.permutation(_DIRECTIONS)[: depth + 1]
            cells = (heights[:, planes] > 0) @ (2 ** np.arange(depth))
            orders.append(np.lexsort((heights[:, last], cells)))
        self._orders = np.array(orders)
        self._places = self._orders.argsort(1)

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        n, size = len(X), len(self._rows)
        order, start = rng.integers(_ORDERS, size=n), self._index(X)
        step = np.floor(_LONGEST_STEP ** rng.random(n)).astype(int) * rng.choice((-1, 1), n)
        step = np.where(rng.random(n) < _JUMP_SHARE, rng.integers(size, size=n), step)
        end = self._orders[order, (self._places[order, start] + step) % size]
        return Proposal.symmetric(self._rows[end], end != start)
