"""A move that follows the gradient along real parameters."""

import numpy as np
from numpy import ndarray

from botorch_sbbo.search.target import Target
from botorch_sbbo.space.domain import Domain
from botorch_sbbo.space.moves import Move, Proposal

_TARGET_ACCEPTANCE = 0.5


class LangevinMove(Move):
    """The Metropolis-adjusted Langevin proposal, on all real columns that no equality ties.

    Attributes:
        H: The exponent of the target. Steps shrink with its square root.
    """

    def __init__(self, target: Target, domain: Domain) -> None:
        rows = domain.rules.linear
        self.columns = domain.continuous[~rows.weights[rows.is_equality].any(0)[domain.continuous]]
        self._target, self._domain = target, domain
        self.H, self._width, self._adaptations = 1.0, 0.1, 0

    def is_usable(self, X: ndarray) -> bool:
        """Whether the target has a gradient along these columns at some of `n x d` points."""
        result = self._target.gradient(X) if len(self.columns) else None
        return result is not None and bool(result[1][:, self.columns].any())

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        grid, rules, reals = self._domain.grid, self._domain.rules, self.columns
        width = self._width / np.sqrt(self.H)
        # Under checks, exact zeros carry weight of their own and stay where they are.
        is_free = (X[:, reals] != 0) | (not rules.checks)
        start = grid.positions(X[:, reals], reals)
        noise = is_free * rng.standard_normal(start.shape)
        end = start + is_free * self._drift(X, width) + width * noise
        proposed = X.copy()
        proposed[:, reals] = np.where(is_free, grid.values(end, reals), X[:, reals])
        is_valid = ((end >= 0) & (end <= 1)).all(1)
        is_valid[is_valid] = rules.hold(proposed[is_valid])
        proposed[~is_valid] = X[~is_valid]
        back = is_free * (start - end - self._drift(proposed, width)) / width
        log_ratio = 0.5 * (noise**2 - back**2).sum(1)
        return Proposal(proposed, np.where(is_valid, log_ratio, -np.inf), np.full(len(X), -1))

    def adapt(self, proposal: Proposal, accepted: ndarray) -> None:
        self._adaptations += 1
        surplus = accepted.mean() - _TARGET_ACCEPTANCE
        self._width = min(self._width * np.exp(2 * surplus / np.sqrt(self._adaptations)), 1.0)

    def _drift(self, X: ndarray, width: float) -> ndarray:
        """The mean step in positions (`n x reals`), capped so that a cliff cannot fling a chain."""
        result = self._target.gradient(X)
        gradient = np.zeros_like(X) if result is None else result[1]
        slopes = self._domain.grid.slopes(X[:, self.columns], self.columns)
        drift = 0.5 * width**2 * self.H * gradient[:, self.columns] * slopes
        return np.clip(drift, -2 * width, 2 * width)
