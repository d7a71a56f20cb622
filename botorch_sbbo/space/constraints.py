"""Constraints on the parameters of a `Space`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

from botorch.exceptions import InputDataError
from torch import Tensor

Point = dict[str, Any]


@dataclass(frozen=True)
class Linear:
    """`lower <= sum(coefficient * value) <= upper`, or `== equals`, up to rounding error.

    Prefer it to a predicate where it fits: a solver then finds feasible points however rare
    they are, and the chains move along the constraint.

    Args:
        coefficients: The weight of each named parameter. None may be `Categorical`.
        lower: The least value of the sum.
        upper: The greatest value of the sum.
        equals: The exact value of the sum, in place of `lower` and `upper`.
    """

    coefficients: Mapping[str, float]
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    equals: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.coefficients, Mapping) or not self.coefficients:
            raise InputDataError("Linear needs a dict of coefficients, such as {'a': 1, 'b': 2}.")
        if (self.equals is None) == (self.lower is None and self.upper is None):
            raise InputDataError("Give Linear either `equals=`, or `lower=`, `upper=` or both.")
        given = [bound for bound in (self.lower, self.upper, self.equals) if bound is not None]
        for number in (*self.coefficients.values(), *given):
            if not isinstance(number, Real) or not math.isfinite(number):
                raise InputDataError(f"Linear takes finite numbers only, not {number!r}.")
        object.__setattr__(self, "coefficients", dict(self.coefficients))

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and greatest value of the sum; infinite where open."""
        if self.equals is not None:
            return self.equals, self.equals
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )


@dataclass(frozen=True)
class Batched:
    """A constraint on many encoded points at once, far faster than a predicate on each.

    Args:
        function: Maps an `n x d` tensor to `n` booleans, or to `n` numbers that are at least 0
            where the point is feasible. Numbers also guide the hunt for a first feasible point.
    """

    function: Callable[[Tensor], Tensor]


Constraint = Linear | Batched | Callable[[Point], Any]
