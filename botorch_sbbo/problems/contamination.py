"""Contamination control in a food supply chain (Hu et al., 2010)."""

import numpy as np

from botorch_sbbo.problems.base import Problem
from botorch_sbbo.space import Binary

_SIMULATIONS = 100
_LIMIT = 0.1
_CONFIDENCE = 0.95
_STAGE_COST = 1 + 1e-4


class Contamination(Problem):
    """Choose the stages at which to pay for prevention, to minimise cost plus risk."""

    name = "contamination"
    direction = "minimize"

    def __init__(self, size: int = 25, seed: int = 305) -> None:
        super().__init__(Binary(), size)
        # Each array has its own fresh generator, as behind the paper's table.
        self._initial = np.random.RandomState(seed).beta(1, 30, _SIMULATIONS)
        self._spread = np.random.RandomState(seed).beta(1, 17 / 3, (size, _SIMULATIONS))
        self._cleanup = np.random.RandomState(seed).beta(1, 3 / 7, (size, _SIMULATIONS))

    def _evaluate(self, x: np.ndarray) -> float:
        share, total = self._initial, _STAGE_COST * x.sum()
        for prevents, spread, cleanup in zip(x, self._spread, self._cleanup, strict=True):
            share = (1 - cleanup) * share if prevents else share + spread * (1 - share)
            total -= np.mean(share < _LIMIT) - _CONFIDENCE
        return total
