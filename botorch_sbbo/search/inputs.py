"""Turning the three ways to describe candidates into a domain, and checking them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from botorch.exceptions import InputDataError
from numpy import ndarray
from torch import Tensor

from botorch_sbbo._limits import MAX_PARAMETERS, check_limit
from botorch_sbbo.search.botorch_constraints import has_rounded_fractions
from botorch_sbbo.space import Ordinal, Space
from botorch_sbbo.space.domain import Domain, infeasible_error
from botorch_sbbo.space.parameters import ROUNDING
from botorch_sbbo.space.pool import Pool
from botorch_sbbo.space.rules import Rules


class Candidates(NamedTuple):
    """The candidates as given, before constraints and fixed features.

    Attributes:
        source: An `n x d` pool, or a space.
        like: An empty tensor with the dtype and device of the result.
        is_rounded: The `d` flags of columns whose levels are fractions in single precision.
    """

    source: ndarray | Space
    like: Tensor
    is_rounded: ndarray

    def domain(self, rules: Rules, fixed_features: Mapping[int, float] | None) -> Domain:
        """The candidates that satisfy `rules` and have the fixed values."""
        dim, fixed = len(self.is_rounded), {}
        for column, value in (fixed_features or {}).items():
            if not isinstance(column, int | np.integer) or not -dim <= column < dim:
                raise InputDataError(f"`fixed_features` takes columns below {dim}, not {column!r}.")
            fixed[column % dim] = self._level(column % dim, float(value))
        if isinstance(self.source, Space):
            return self.source._region.restricted(rules, fixed)
        rows = self.source
        if fixed:
            rows = rows[(rows[:, list(fixed)] == list(fixed.values())).all(1)]
        rows = rows[rules.hold(rows)] if rules else rows
        if not len(rows):
            raise infeasible_error()
        return Pool(rows)

    def rows(self, X: Tensor | None, name: str, domain: Domain) -> ndarray:
        """The points `X` as `m x d` rows, with rounding error removed from their levels."""
        dim = len(self.is_rounded)
        if X is None or (isinstance(X, Tensor) and not X.numel()):
            return np.empty((0, dim))
        if not isinstance(X, Tensor) or X.ndim < 1 or X.shape[-1] != dim:
            shape = tuple(X.shape) if isinstance(X, Tensor) else type(X).__name__
            raise InputDataError(f"`{name}` must be a tensor of shape m x {dim}, not {shape}.")
        rows = _array(X).reshape(-1, dim)
        if not np.isfinite(rows).all():
            raise InputDataError(f"`{name}` holds NaN or infinity. Drop those rows.")
        if isinstance(self.source, Space):
            # A point off the grid cannot be suggested, so it needs no error to be avoided.
            snapped, is_allowed = domain.grid.snap(rows)
            return np.where(is_allowed, snapped, rows)
        if X.dtype != self.like.dtype:
            for column, values in enumerate(rows.T):
                rows[:, column] = _match(values, np.unique(self.source[:, column]))
        return rows

    def _level(self, column: int, value: float) -> float:
        if isinstance(self.source, Space):
            level, is_allowed = self.source._grid.snap(np.array(value), np.array(column))
        else:
            levels = np.unique(self.source[:, column])
            level = _match(np.array([value]), levels)[0]
            is_allowed = np.isin(level, levels)
        if not is_allowed:
            raise InputDataError(
                f"`fixed_features` sets column {column} to {value}, which is outside its levels "
                "or bounds. For a categorical, give the level's index."
            )
        return float(level)


def read_candidates(
    choices: Tensor | None,
    discrete_choices: Sequence[Tensor] | None,
    space: Space | None,
    model_inputs: Tensor,
) -> Candidates:
    """The one of `choices`, `discrete_choices` and `space` that is given.

    `model_inputs` sets the dtype and device where the candidates do not.
    """
    if sum(source is not None for source in (choices, discrete_choices, space)) != 1:
        raise InputDataError("Give exactly one of `choices`, `discrete_choices` and `space`.")
    if space is not None:
        if not isinstance(space, Space):
            raise InputDataError(f"`space` must be a Space, not {type(space).__name__}.")
        return Candidates(space, model_inputs.new_empty(0), np.zeros(len(space), bool))
    if choices is not None:
        if not isinstance(choices, Tensor) or choices.ndim != 2:
            raise InputDataError(
                "`choices` must be an n x d tensor of candidates. For per-column levels use "
                "`discrete_choices=`, and for a Space use `space=`."
            )
        if not choices.numel():
            raise InputDataError("`choices` must be non-empty.")
        if not choices.isfinite().all():
            raise InputDataError("`choices` holds NaN or infinity. Drop those rows.")
        is_rounded = has_rounded_fractions(choices).any(0).cpu().numpy()
        return Candidates(_array(choices), _like(choices, model_inputs), is_rounded)
    columns = [] if discrete_choices is None else list(discrete_choices)
    check_limit(len(columns), MAX_PARAMETERS, "parameters", "Fix or merge some of them.")
    parameters = {}
    for index, levels in enumerate(columns):
        try:
            parameters[f"column {index}"] = Ordinal(levels)
        except InputDataError as error:
            raise type(error)(f"`discrete_choices[{index}]`: {error}") from None
    tensors = [
        levels if isinstance(levels, Tensor) else torch.zeros(1).long() for levels in columns
    ]
    is_rounded = np.array([bool(has_rounded_fractions(levels).any()) for levels in tensors])
    return Candidates(Space(parameters), _like(tensors[0], model_inputs), is_rounded)


def _like(given: Tensor, model_inputs: Tensor) -> Tensor:
    return (given if given.is_floating_point() else model_inputs).detach().new_empty(0)


def _array(X: Tensor) -> ndarray:
    return X.detach().to("cpu", torch.float64, copy=True).contiguous().numpy()


def _match(values: ndarray, levels: ndarray) -> ndarray:
    """Each value, or the one of the sorted `levels` that is only a rounding error away."""
    nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)]
    return np.where(np.abs(nearest - values) <= ROUNDING * np.abs(values), nearest, values)
