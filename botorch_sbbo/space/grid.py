"""The parameters of a space as arrays, so that moves need no loop over columns."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.parameters import (
    ROUNDING,
    Categorical,
    Integer,
    Ordinal,
    Parameter,
    Real,
    level_tolerance,
)


class Grid:
    """Vectorised facts about `d` parameters, constraints aside.

    An encoded value has a *position*: its rank if the parameter is discrete, its place from 0
    to 1 on the parameter's own scale if it is real. Methods take values or positions of any
    shape, and `columns` that broadcast against them (by default, the last dimension).
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.dim = len(self.parameters)
        self.low, self.high, self.sizes = np.array([_extent(p) for p in parameters], float).T
        self.is_real = np.isinf(self.sizes)
        self.is_log = np.array([isinstance(p, Real) and p.log for p in parameters])
        self.is_ordered = np.array([isinstance(p, Ordinal | Integer | Real) for p in parameters])
        self.is_listed = np.array([isinstance(p, Ordinal) for p in parameters])
        self.free = np.flatnonzero(self.sizes > 1)
        self.last_position = np.where(self.is_real, 1.0, self.sizes - 1)
        self._all = np.arange(self.dim)
        self._has_log, self._has_listed = self.is_log.any(), self.is_listed.any()
        self._origin = self._on_scale(self.low, self._all)
        extent = self._on_scale(self.high, self._all) - self._origin
        self._stride = np.where(self.is_real, extent, 1.0)
        # Complex numbers sort by column, then by value: one search serves every ordinal.
        tables = [p.levels if isinstance(p, Ordinal) else (0.0,) for p in parameters]
        self._table = np.concatenate([j + 1j * np.array(t, float) for j, t in enumerate(tables)])
        lengths = np.array([len(table) for table in tables])
        self._first = lengths.cumsum() - lengths
        self._last = self._first + lengths - 1

    @cached_property
    def size(self) -> float:
        """The number of points, infinite if a parameter is real."""
        return math.inf if self.is_real.any() else math.prod(int(n) for n in self.sizes)

    @cached_property
    def twins(self) -> list[ndarray]:
        """The groups of two or more free columns that have the same values to choose from."""
        groups = defaultdict(list)
        for column in self.free:
            groups[self.parameters[column]].append(column)
        return [np.array(group) for group in groups.values() if len(group) > 1]

    def positions(self, values: ndarray, columns: ndarray | None = None) -> ndarray:
        """The position of each value; for an ordinal, that of the nearest level."""
        columns = self._all if columns is None else columns
        positions = (self._on_scale(values, columns) - self._origin[columns]) / self._stride[
            columns
        ]
        if not self._has_listed:
            return positions
        first, last, levels = self._first[columns], self._last[columns], self._table.imag
        above = np.clip(np.searchsorted(self._table, columns + 1j * values), first, last)
        below = np.maximum(above - 1, first)
        nearest = np.where(values - levels[below] < levels[above] - values, below, above)
        return np.where(self.is_listed[columns], nearest - first, positions)

    def values(self, positions: ndarray, columns: ndarray | None = None) -> ndarray:
        """The value at each position. Positions past either end give that end."""
        columns = self._all if columns is None else columns
        values = self._origin[columns] + np.maximum(positions, 0) * self._stride[columns]
        if self._has_log:
            is_log = self.is_log[columns]
            values = np.where(is_log, np.exp(np.where(is_log, values, 0.0)), values)
        if self._has_listed:
            first, last = self._first[columns], self._last[columns]
            index = np.clip(first + positions.astype(int), first, last)
            values = np.where(self.is_listed[columns], self._table.imag[index], values)
        return np.minimum(np.maximum(values, self.low[columns]), self.high[columns])

    def slopes(self, values: ndarray, columns: ndarray) -> ndarray:
        """How fast each real value changes with its position."""
        return self._stride[columns] * np.where(self.is_log[columns], values, 1.0)

    def snap(self, values: ndarray, columns: ndarray | None = None) -> tuple[ndarray, ndarray]:
        """The nearest allowed values, and whether rounding error alone explains each gap."""
        columns = self._all if columns is None else columns
        low, high, is_real = self.low[columns], self.high[columns], self.is_real[columns]
        inside = np.clip(np.nan_to_num(values), low, high)
        ranks = np.round(self.positions(inside, columns))
        nearest = np.where(is_real, inside, self.values(ranks, columns))
        tolerance = np.where(is_real, level_tolerance(nearest, high - low), ROUNDING)
        if self._has_listed:
            beside = np.where(ranks > 0, ranks - 1, 1)
            gap = np.abs(self.values(beside, columns) - nearest)
            listed = level_tolerance(nearest, np.where(gap > 0, gap, np.inf))
            tolerance = np.where(self.is_listed[columns], listed, tolerance)
        return nearest, np.abs(values - nearest) <= tolerance

    def draw(self, columns: ndarray, rng: np.random.Generator) -> ndarray:
        """One uniform value for each entry of `columns`."""
        uniform, is_real = rng.random(columns.shape), self.is_real[columns]
        ranks = np.floor(uniform * (self.last_position[columns] + 1))
        return self.values(np.where(is_real, uniform, ranks), columns)

    def sample(self, n: int, rng: np.random.Generator) -> ndarray:
        """`n x d` uniform points."""
        return self.draw(np.broadcast_to(self._all, (n, self.dim)), rng)

    def _on_scale(self, values: ndarray, columns: ndarray) -> ndarray:
        if not self._has_log:
            return values
        return np.where(self.is_log[columns], np.log(np.maximum(values, 1e-300)), values)


def _extent(parameter: Parameter) -> tuple[float, float, float]:
    """The least and greatest encoded value, and the number of values."""
    match parameter:
        case Categorical(levels):
            return 0, len(levels) - 1, len(levels)
        case Ordinal(levels):
            return levels[0], levels[-1], len(levels)
        case Integer(low, high):
            return low, high, high - low + 1
        case Real(low, high):
            return low, high, math.inf
    return 0, 1, 2
