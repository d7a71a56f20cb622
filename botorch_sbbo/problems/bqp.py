"""The binary quadratic problem."""

import numpy as np

from botorch_sbbo.problems.base import Problem
from botorch_sbbo.space import Binary

_SQUARED_CORRELATION_LENGTH = 10


class BinaryQuadratic(Problem):
    """Maximise x'Qx, for a random Q whose entries fade away from the diagonal."""

    name = "bqp"
    direction = "maximize"

    def __init__(self, size: int = 10, seed: int = 305) -> None:
        super().__init__(Binary(), size)
        lags = np.subtract.outer(np.arange(size), np.arange(size))
        decay = np.exp(-(lags**2) / _SQUARED_CORRELATION_LENGTH)
        self._matrix = np.random.RandomState(seed).randn(size, size) * decay

    def _evaluate(self, x: np.ndarray) -> float:
        return x @ self._matrix @ x
