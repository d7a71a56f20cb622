"""What a chain needs from the set that it moves in, and how to draw new points from one."""

import warnings
from abc import ABC, abstractmethod

import numpy as np
from botorch.exceptions import OptimizationWarning
from numpy import ndarray

from botorch_sbbo.exceptions import InfeasibleSpaceError, SpaceExhaustedError
from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.keys import first_occurrences, row_keys
from botorch_sbbo.space.moves import Move
from botorch_sbbo.space.rules import Rules

# The most points that are ever listed, to prove a domain infeasible or exhausted.
MAX_LISTED = 200_000
_SAMPLING_ROUNDS = 4


class Domain(ABC):
    """A set of feasible points: a constrained product of parameters, or the rows of a pool.

    Attributes:
        grid: The values that each column takes.
        rules: Which combinations of those values belong to the set.
        continuous: The columns along which the set has a continuum of points.
    """

    grid: Grid
    rules: Rules
    continuous: ndarray

    @abstractmethod
    def listed(self, limit: int) -> ndarray | None:
        """Every point (`n x d`), or None if that means listing more than `limit`."""

    @abstractmethod
    def sample(self, n: int, rng: np.random.Generator, known: ndarray) -> ndarray:
        """`n x d` random points, which may repeat. `known` points help where few are feasible."""

    @abstractmethod
    def move(self, X: ndarray, rng: np.random.Generator) -> Move:
        """A move that proposes feasible points only, tuned on the `n x d` feasible points `X`."""

    def keys(self, X: ndarray) -> ndarray:
        """A hash of each of `n x d` points, equal for points that count as repeats (`n`)."""
        return row_keys(X)

    def unseen(self, X: ndarray, seen_keys: ndarray) -> ndarray:
        """The distinct rows of `X` whose keys are not in `seen_keys`, in order."""
        keys = self.keys(X)
        first = first_occurrences(keys)
        return X[first[~np.isin(keys[first], seen_keys)]]


def find_new_points(domain: Domain, n: int, avoid: ndarray, rng: np.random.Generator) -> ndarray:
    """Up to `n` distinct random points (`n x d`) that are not rows of `avoid`; at least one."""
    seen_keys = domain.keys(avoid)
    found = avoid[:0]
    for attempt in range(_SAMPLING_ROUNDS):
        drawn = domain.sample(max(2 * n, 32) * 2**attempt, rng, avoid)
        found = domain.unseen(np.concatenate([found, drawn]), seen_keys)
        if len(found) >= n:
            return found[:n]
        if attempt == 0 and (everything := domain.listed(MAX_LISTED)) is not None:
            return rng.permutation(remaining(domain, everything, seen_keys))[:n]
    if not len(found):
        raise SpaceExhaustedError(
            "The space looks exhausted: every feasible point found has been used, and there are "
            "too many combinations to check them all. Loosen the constraints or allow replicates."
        )
    return found


def draw_new_points(domain: Domain, n: int, avoid: ndarray, rng: np.random.Generator) -> ndarray:
    """As `find_new_points`, with a warning if fewer than `n` are left."""
    found = find_new_points(domain, n, avoid, rng)
    warn_if_short(n, len(found))
    return found


def remaining(domain: Domain, everything: ndarray, seen_keys: ndarray) -> ndarray:
    """The unseen rows of a domain's full list. Raises if there are none."""
    if not len(everything):
        raise infeasible_error()
    left = domain.unseen(everything, seen_keys)
    if not len(left):
        raise SpaceExhaustedError(
            f"The space is exhausted: all {len(everything):,} feasible points are evaluated, "
            "pending or to be avoided. Widen the space or allow replicates."
        )
    return left


def infeasible_error() -> InfeasibleSpaceError:
    return InfeasibleSpaceError(
        "The space is infeasible: no point satisfies all its constraints and fixed features. "
        "Loosen or remove one of them."
    )


def warn_if_short(requested: int, found: int) -> None:
    if found < requested:
        warnings.warn(
            f"Requested {requested} points, but only {found} possible choices remain.",
            OptimizationWarning,
            stacklevel=4,
        )
