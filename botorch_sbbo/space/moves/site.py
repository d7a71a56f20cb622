"""Changing one parameter, in the way that fits its kind."""

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.moves.base import Move, Proposal, pick

_LOCAL_SHARE = 0.7
_ZERO_SHARE = 0.3
_TARGET_ACCEPTANCE = 0.35


class SiteMove(Move):
    """A symmetric change of one column.

    Unordered parameters jump to another level. Ordered ones mostly take local steps: of a
    log-uniform length if discrete, Gaussian with an adaptive width if real.

    Args:
        grid: The parameters.
        has_atom: The `d` flags of real columns that give exactly 0 as much weight as all other
            values together, so that sparse points can be reached and left.
    """

    def __init__(self, grid: Grid, has_atom: ndarray | None = None) -> None:
        self._grid = grid
        self.has_atom = np.zeros(grid.dim, bool) if has_atom is None else has_atom
        self._takes_steps = grid.is_ordered & (grid.sizes > 2)
        self._any_steps, self._any_real = self._takes_steps.any(), grid.is_real.any()
        self._widths = np.full(grid.dim, 0.2)
        self._adaptations = 0

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        grid, n = self._grid, len(X)
        if not len(grid.free):
            return Proposal.symmetric(X.copy(), np.zeros(n, bool))
        columns = pick(grid.free, n, rng) if columns is None else columns
        rows, last = np.arange(n), grid.last_position[columns]
        old = X[rows, columns]
        start, uniform = grid.positions(old, columns), rng.random(n)
        end = (start + 1 + np.floor(uniform * last)) % (last + 1)
        is_valid, tuned = np.ones(n, bool), np.full(n, -1)
        if self._any_steps:
            is_local = self._takes_steps[columns] & (rng.random(n) < _LOCAL_SHARE)
            normal = rng.standard_normal(n)
            length = np.floor((1 + last / 2) ** uniform)
            end = np.where(is_local, start + np.copysign(np.maximum(length, 1), normal), end)
            if self._any_real:
                is_real = grid.is_real[columns]
                reflected = 1 - np.abs((start + self._widths[columns] * normal) % 2 - 1)
                end = np.where(is_real, np.where(is_local, reflected, uniform), end)
                tuned = np.where(is_real & is_local, columns, -1)
            is_valid = (end >= 0) & (end <= last)
        new = grid.values(end, columns)
        if self._any_real and (has_atom := self.has_atom[columns]).any():
            toggles = has_atom & (rng.random(n) < _ZERO_SHARE)
            new = np.where(toggles, np.where(old == 0, grid.draw(columns, rng), 0.0), new)
            is_valid &= toggles | ~has_atom | (old != 0)
            tuned[toggles | ~is_valid] = -1
        proposed = X.copy()
        proposed[rows, columns] = new
        return Proposal(proposed, np.where(is_valid, 0.0, -np.inf), tuned)

    def adapt(self, proposal: Proposal, accepted: ndarray) -> None:
        if not self._any_real:
            return
        is_tuned = proposal.tuned >= 0
        columns, dim = proposal.tuned[is_tuned], self._grid.dim
        surplus = np.bincount(columns, accepted[is_tuned] - _TARGET_ACCEPTANCE, dim)
        self._adaptations += 1
        # A rate that dies away keeps the stationary law.
        rate = 2 / np.sqrt(self._adaptations) / np.maximum(np.bincount(columns, None, dim), 2)
        self._widths = np.clip(self._widths * np.exp(rate * surplus), 1e-6, 0.5)
