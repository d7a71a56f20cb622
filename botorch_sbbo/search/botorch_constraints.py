"""Reading constraints in BoTorch's forms."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from botorch.exceptions import InputDataError, UnsupportedError
from torch import Tensor

from botorch_sbbo.space.rules import DOUBLE_ERROR, SINGLE_ERROR, LinearRows, Rules, tensor_check

LinearConstraints = Sequence[tuple[Tensor, Tensor, float]]
NonlinearConstraints = Sequence[tuple[Callable[[Tensor], Tensor], bool]]

_INTER_POINT = (
    "Constraints between the points of a batch are not supported, since points are chosen one "
    "at a time. Constrain each point on its own."
)


def read_constraints(
    inequalities: LinearConstraints | None,
    equalities: LinearConstraints | None,
    nonlinear: NonlinearConstraints | None,
    like: Tensor,
    is_rounded: np.ndarray,
) -> Rules:
    """The constraints as rules.

    Args:
        inequalities: `(indices, coefficients, rhs)`, for a sum of at least `rhs`.
        equalities: The same, for a sum of exactly `rhs`.
        nonlinear: `(function, True)`, for a function of one point that must be at least 0.
        like: A tensor of the dtype and device that the functions take.
        is_rounded: The `d` flags of columns whose levels are fractions in single precision.
    """
    rows = LinearRows.from_lists([], [], len(is_rounded))
    for constraints, is_equality in ((inequalities, False), (equalities, True)):
        for constraint in constraints or ():
            rows += _read_row(constraint, is_equality, is_rounded)
    checks = []
    for entry in nonlinear or ():
        if not isinstance(entry, tuple | list) or len(entry) != 2 or not callable(entry[0]):
            raise InputDataError(f"A nonlinear constraint is `(function, True)`, not {entry!r}.")
        if not entry[1]:
            raise UnsupportedError(_INTER_POINT)
        checks.append(tensor_check(_OnEachRow(entry[0], like)))
    return Rules(rows, tuple(checks))


def has_rounded_fractions(values: Tensor) -> Tensor:
    """Which entries may be off by a single-precision rounding error."""
    if values.dtype == torch.float64 or not values.is_floating_point():
        return torch.zeros_like(values, dtype=torch.bool)
    return values != values.round()


def _read_row(constraint: tuple, is_equality: bool, is_rounded: np.ndarray) -> LinearRows:
    dim = len(is_rounded)
    if not isinstance(constraint, tuple | list) or len(constraint) != 3:
        raise InputDataError(f"A constraint is `(indices, coefficients, rhs)`, not {constraint!r}.")
    indices, coefficients = (torch.as_tensor(part).detach().cpu() for part in constraint[:2])
    if indices.ndim == 2:
        raise UnsupportedError(_INTER_POINT)
    rhs = float(constraint[2])
    if (
        indices.ndim != 1
        or indices.shape != coefficients.shape
        or not ((indices == indices.long()) & (indices >= -dim) & (indices < dim)).all()
        or not (coefficients.isfinite().all() and math.isfinite(rhs))
    ):
        raise InputDataError(
            f"The constraint {constraint!r} needs column indices below {dim}, one finite "
            "coefficient for each, and a finite right-hand side."
        )
    weights = np.zeros(dim)
    np.add.at(weights, indices.long().numpy(), coefficients.double().numpy())
    given = [coefficients, *(part for part in constraint[2:] if isinstance(part, Tensor))]
    is_single = is_rounded[weights != 0].any() or any(has_rounded_fractions(t).any() for t in given)
    bounds = (rhs, rhs if is_equality else math.inf)
    return LinearRows.from_lists(
        [weights], [bounds], dim, SINGLE_ERROR if is_single else DOUBLE_ERROR
    )


class _OnEachRow:
    """Applies a function of one point (`d`) to `n x d` points, vectorised if it allows that."""

    def __init__(self, function: Callable[[Tensor], Tensor], like: Tensor) -> None:
        self._function, self._like, self._can_vectorise = function, like, True

    def __call__(self, X: Tensor) -> Tensor:
        X = X.to(self._like)
        if self._can_vectorise:
            try:
                return self._reduce(torch.vmap(self._function)(X))
            except (RuntimeError, ValueError, TypeError):
                # It branches on values or leaves torch. The loop gives the same answers.
                self._can_vectorise = False
            except IndexError as error:
                raise InputDataError(
                    f"A nonlinear constraint gets one point of shape ({X.shape[1]},), and raised "
                    f"{error!r}. Index it with `x[..., i]`."
                ) from error
        return self._reduce(torch.stack([torch.as_tensor(self._function(x)) for x in X]))

    @staticmethod
    def _reduce(results: Tensor) -> Tensor:
        flat = results.reshape(len(results), -1)
        if flat.dtype == torch.bool:
            return flat.all(-1)
        return flat.amin(-1) + (SINGLE_ERROR if flat.dtype == torch.float32 else 0.0)
