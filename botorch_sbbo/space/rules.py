"""Constraints in the numeric form that the chains check."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from botorch.exceptions import InputDataError
from numpy import ndarray
from torch import Tensor

from botorch_sbbo.space.grid import Grid

# Maps `n x d` points to how badly each breaks a constraint (`n`); 0 where it holds.
Check = Callable[[ndarray], ndarray]

DOUBLE_ERROR = 1e-13
SINGLE_ERROR = 2e-7


@dataclass(frozen=True)
class LinearRows:
    """`lower <= weights @ x <= upper`, for `m x d` weights and `m` bounds.

    `error` (`m`) is the rounding error allowed, relative to the size of a row's terms.
    """

    weights: ndarray
    lower: ndarray
    upper: ndarray
    error: ndarray

    @classmethod
    def from_lists(
        cls,
        weights: Sequence,
        bounds: Sequence[tuple[float, float]],
        dim: int,
        error: float = DOUBLE_ERROR,
    ) -> Self:
        lower, upper = np.array(bounds, float).reshape(-1, 2).T
        matrix = np.array(weights, float).reshape(-1, dim)
        return cls(matrix, lower, upper, np.full(len(lower), error))

    def __len__(self) -> int:
        return len(self.weights)

    def __add__(self, other: "LinearRows") -> "LinearRows":
        return LinearRows(
            np.concatenate([self.weights, other.weights]),
            np.concatenate([self.lower, other.lower]),
            np.concatenate([self.upper, other.upper]),
            np.concatenate([self.error, other.error]),
        )

    @property
    def is_equality(self) -> ndarray:
        return self.lower == self.upper

    def exact_where_whole(self, grid: Grid) -> Self:
        """These rows, with no error allowed in those that only ever add up whole numbers."""
        numbers = np.c_[self.weights, self.lower, self.upper]
        is_whole = (numbers == np.round(numbers)).all(1)
        is_whole &= ~self.weights[:, grid.is_real | grid.is_listed].any(1)
        is_whole &= np.abs(self.weights) @ np.maximum(np.abs(grid.low), np.abs(grid.high)) <= 2**53
        return replace(self, error=np.where(is_whole, 0.0, self.error))

    def implied_bounds(self, low: ndarray, high: ndarray) -> tuple[ndarray, ndarray]:
        """The `d` bounds that follow from `low`, `high` and each row on its own."""
        ends = np.stack([self.weights * low, self.weights * high])
        slack = self.slack(np.maximum(np.abs(low), np.abs(high)))
        to_rise = (self.upper + slack - ends.min(0).sum(1))[:, None]
        to_fall = (ends.max(0).sum(1) + slack - self.lower)[:, None]
        sizes = np.where(self.weights != 0, np.abs(self.weights), 1.0)
        up, down = (
            (np.where(self.weights > 0, *rooms) / sizes).min(
                0, where=self.weights != 0, initial=np.inf
            )
            for rooms in ((to_rise, to_fall), (to_fall, to_rise))
        )
        return np.maximum(low, high - down), np.minimum(high, low + up)

    def slack(self, X: ndarray) -> ndarray:
        """The rounding error allowed at each of `n x d` points (`n x m`)."""
        return self.error * (np.abs(X) @ np.abs(self.weights).T)

    def hold(self, X: ndarray) -> ndarray:
        """Whether every row holds at each of `n x d` points (`n`)."""
        sums, slack = X @ self.weights.T, self.slack(X)
        return ((sums >= self.lower - slack) & (sums <= self.upper + slack)).all(-1)


@dataclass(frozen=True)
class Rules:
    """Linear rows, which a solver can reason about, and checks, which can only be called."""

    linear: LinearRows
    checks: tuple[Check, ...] = ()

    def __bool__(self) -> bool:
        return bool(len(self.linear) or self.checks)

    def __add__(self, other: "Rules") -> "Rules":
        return Rules(self.linear + other.linear, self.checks + other.checks)

    def hold(self, X: ndarray) -> ndarray:
        """Whether each of `n x d` points is feasible (`n`). Slow checks see survivors only."""
        holds = self.linear.hold(X) if len(self.linear) else np.ones(len(X), bool)
        for check in self.checks:
            if holds.any():
                holds[holds] = check(X[holds]) == 0
        return holds


def tensor_check(function: Callable[[Tensor], Tensor]) -> Check:
    """A check from a function of `n x d` tensors that gives booleans, or margins (>= 0 holds)."""

    def check(X: ndarray) -> ndarray:
        with torch.no_grad():
            result = torch.as_tensor(function(torch.tensor(X))).cpu()
        if result.shape not in ((len(X),), (len(X), 1)):
            raise InputDataError(
                f"A batched constraint must give one value a row: got {tuple(result.shape)} for "
                f"{len(X)} rows. Index with `X[..., i]` and reduce with `dim=-1`."
            )
        if result.dtype == torch.bool:
            return (~result).double().numpy().reshape(-1)
        margin = np.nan_to_num(result.double().numpy().reshape(-1), nan=-1e30, neginf=-1e30)
        return np.where(margin >= -10 * DOUBLE_ERROR, 0.0, -margin)

    return check
