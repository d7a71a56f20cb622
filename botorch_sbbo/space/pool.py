"""A listed set of candidate points."""

from functools import cached_property

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.domain import MAX_LISTED, Domain
from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.keys import first_occurrences, row_keys
from botorch_sbbo.space.moves import FeasibleMove, Mixture, Move, SiteMove, pick
from botorch_sbbo.space.moves.rows import RowMove
from botorch_sbbo.space.parameters import Ordinal, Parameter, Real
from botorch_sbbo.space.rules import LinearRows, Rules

_MAX_COLUMN_LEVELS = 64
# Chains on a pool must first sort all its rows, so trying each of them pays for longer.
_LISTING_DISCOUNT = 10


class Pool(Domain):
    """The distinct rows of an `n x d` array."""

    def __init__(self, rows: ndarray) -> None:
        keys = row_keys(rows)
        first = first_occurrences(keys)
        if len(first) < len(rows):
            rows, keys = rows[first], keys[first]
        self._rows = rows
        self._order = keys.argsort()
        self._sorted_keys = keys[self._order]
        self.rules = Rules(LinearRows.from_lists([], [], rows.shape[1]), (self._is_absent,))
        self.continuous = np.empty(0, int)

    @cached_property
    def grid(self) -> Grid:  # type: ignore[override]
        return Grid([_column_parameter(column) for column in self._rows.T])

    def listed(self, limit: int) -> ndarray | None:
        # The rows are in memory already, and listing them is what proves a pool exhausted.
        is_cheap = len(self._rows) <= _LISTING_DISCOUNT * limit
        return self._rows if is_cheap or limit >= MAX_LISTED else None

    def sample(self, n: int, rng: np.random.Generator, known: ndarray) -> ndarray:
        return pick(self._rows, n, rng)

    def move(self, X: ndarray, rng: np.random.Generator) -> Move:
        between_rows = RowMove(self._rows, self._index, rng)
        one_site = SiteMove(self.grid)
        tried = one_site.propose(pick(X, 256, rng), rng)
        if self.rules.hold(tried.X[tried.log_ratio == 0]).sum() < 4:
            return between_rows
        return Mixture([(FeasibleMove(one_site, self.rules.hold, X, rng), 2), (between_rows, 1)])

    def _index(self, X: ndarray) -> ndarray:
        """The row number of each of `n x d` points, or -1."""
        keys = row_keys(X)
        place = np.minimum(self._sorted_keys.searchsorted(keys), len(self._rows) - 1)
        return np.where(self._sorted_keys[place] == keys, self._order[place], -1)

    def _is_absent(self, X: ndarray) -> ndarray:
        return self._index(X) < 0


def _column_parameter(column: ndarray) -> Parameter:
    levels = np.unique(column)
    return Ordinal(levels) if len(levels) <= _MAX_COLUMN_LEVELS else Real(levels[0], levels[-1])
