"""A search space: named parameters and the constraints between them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
import torch
from botorch.exceptions import InputDataError
from numpy import ndarray
from torch import Tensor

from botorch_sbbo._limits import MAX_PARAMETERS, check_limit
from botorch_sbbo._random import derive_seed
from botorch_sbbo.space.constraints import Batched, Constraint, Linear, Point
from botorch_sbbo.space.domain import draw_new_points
from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.parameters import Categorical, Parameter
from botorch_sbbo.space.region import Region
from botorch_sbbo.space.rules import SINGLE_ERROR, LinearRows, Rules, tensor_check


class Space:
    """Named parameters, and constraints that every suggested point satisfies.

    Tensors hold one column a parameter, in order: the level's index for `Categorical`, the
    value itself otherwise.

    Args:
        parameters: The parameters by name.
        constraints: `Linear` and `Batched` constraints, and predicates that take a point
            (a dict) and return whether it is feasible.
    """

    def __init__(
        self, parameters: Mapping[str, Parameter], constraints: Iterable[Constraint] | None = None
    ) -> None:
        if not isinstance(parameters, Mapping) or not parameters:
            raise InputDataError("A Space needs a dict of parameters, such as {'a': Binary()}.")
        check_limit(len(parameters), MAX_PARAMETERS, "parameters", "Fix or merge some of them.")
        for name, parameter in parameters.items():
            if not isinstance(name, str) or not isinstance(parameter, Parameter):
                raise InputDataError(
                    f"Got {name!r}: {parameter!r}. Each entry must map a string to Binary(), "
                    "Categorical(...), Ordinal(...), Integer(...) or Real(...)."
                )
        if constraints is not None and not isinstance(constraints, Iterable):
            raise InputDataError("`constraints` must be a list. Put the constraint in brackets.")
        self._parameters = dict(parameters)
        self.constraints = tuple(constraints or ())
        for constraint in self.constraints:
            self._check_constraint(constraint)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters by name, in column order."""
        return MappingProxyType(self._parameters)

    @property
    def names(self) -> list[str]:
        """The parameters' names, in column order."""
        return list(self._parameters)

    @property
    def size(self) -> float:
        """The number of points before constraints, infinite if a parameter is real."""
        return self._grid.size

    def __len__(self) -> int:
        return len(self._parameters)

    def __repr__(self) -> str:
        return f"Space({self._parameters!r}, constraints={list(self.constraints)!r})"

    def encode(
        self, points: Iterable[Mapping[str, Any]] | Mapping[str, Any] | pd.DataFrame
    ) -> Tensor:
        """`n` points as an `n x d` float64 tensor; a single point gives `1 x d`.

        A table, such as a campaign's history, has a point in each row and may have other columns.
        """
        if isinstance(points, pd.DataFrame):
            points = [
                {name: cell for name, cell in row.items() if name in self._parameters}
                for row in points.to_dict("records")
            ]
        listed = [points] if isinstance(points, Mapping) else points
        rows = [self._encode_point(point) for point in listed]
        return torch.tensor(rows, dtype=torch.float64).reshape(-1, len(self))

    def decode(self, X: Tensor) -> list[Point]:
        """The `n` points that an `n x d` tensor stands for; a `d` tensor gives a list of one."""
        return self._points(self._checked_rows(X, "X"))

    def is_feasible(self, X: Tensor) -> Tensor:
        """Whether each row of the `n x d` tensor `X` satisfies every constraint (`n`)."""
        rules = self._region.rules
        if isinstance(X, Tensor) and X.dtype == torch.float32:
            has_reals = rules.linear.weights[:, self._grid.is_real].any(1)
            error = np.where(has_reals, SINGLE_ERROR, rules.linear.error)
            rules = replace(rules, linear=replace(rules.linear, error=error))
        return torch.from_numpy(rules.hold(self._checked_rows(X, "X")))

    def sample(self, n: int, *, X_avoid: Tensor | None = None, seed: int | None = None) -> Tensor:
        """Distinct feasible points, spread at random.

        Args:
            n: How many. If fewer are left, those are returned with a warning.
            X_avoid: `m x d` points that must not be returned.
            seed: Reproduces the draw. By default, torch's global generator seeds it.

        Returns:
            An `n x d` tensor.

        Raises:
            InfeasibleSpaceError: If no point satisfies the constraints.
            SpaceExhaustedError: If `X_avoid` holds every feasible point.
        """
        if not isinstance(n, int | np.integer) or n < 1:
            raise InputDataError(f"`n` must be a positive integer, not {n!r}.")
        avoid = self._checked_rows(torch.empty(0, len(self)) if X_avoid is None else X_avoid)
        if seed is None:
            seed = int(torch.randint(2**62, ()))
        rng = np.random.default_rng(derive_seed(seed))
        return torch.from_numpy(draw_new_points(self._region, n, avoid, rng))

    @cached_property
    def _grid(self) -> Grid:
        return Grid(list(self._parameters.values()))

    @cached_property
    def _region(self) -> Region:
        linear = [c for c in self.constraints if isinstance(c, Linear)]
        weights = [[c.coefficients.get(name, 0.0) for name in self._parameters] for c in linear]
        rows = LinearRows.from_lists(weights, [c.bounds for c in linear], len(self))
        rows = rows.exact_where_whole(self._grid)
        checks = [tensor_check(c.function) for c in self.constraints if isinstance(c, Batched)]
        if any(callable(constraint) for constraint in self.constraints):
            checks.append(self._count_broken_predicates)
        return Region(self._grid, Rules(rows, tuple(checks)))

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self._parameters, self.constraints)

    def _checked_rows(self, X: Tensor, name: str = "X_avoid") -> ndarray:
        """`X` as `n x d` exact levels. Raises if a value is not one that its parameter takes."""
        rows = np.atleast_2d(torch.as_tensor(X, dtype=torch.float64).detach().cpu().numpy())
        if rows.ndim != 2 or rows.shape[1] != len(self):
            raise InputDataError(
                f"`{name}` must be n x {len(self)}, one column a parameter, not {rows.shape}. "
                "Build it with `space.encode(points)`."
            )
        snapped, is_allowed = self._grid.snap(rows)
        if not is_allowed.all():
            row, column = np.argwhere(~is_allowed)[0]
            raise InputDataError(
                f"`{name}[{row}, {column}]` is {rows[row, column]}, outside the levels or bounds "
                f"of '{self.names[column]}'; the nearest allowed is {snapped[row, column]}. "
                "Build tensors with `space.encode(points)`."
            )
        return snapped

    def _points(self, rows: ndarray) -> list[Point]:
        columns = []
        for parameter, numbers in zip(self._parameters.values(), rows.T.tolist(), strict=True):
            decoded = {number: parameter.decode(number) for number in set(numbers)}
            columns.append(map(decoded.__getitem__, numbers))
        names = self.names
        return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]

    def _count_broken_predicates(self, rows: ndarray) -> ndarray:
        predicates = [constraint for constraint in self.constraints if callable(constraint)]
        broken = np.zeros(len(rows))
        for row, point in enumerate(self._points(rows)):
            for index, predicate in enumerate(predicates):
                try:
                    holds = predicate(point)
                except Exception as error:
                    # An earlier predicate may exist to guard this one, as against a zero divisor.
                    if broken[row]:
                        broken[row] += len(predicates) - index
                        break
                    raise InputDataError(
                        f"The constraint {predicate!r} raised {error!r} on {point}. A predicate "
                        "gets one point as a dict; wrap a function of tensors in Batched(...)."
                    ) from error
                if holds is None:
                    raise InputDataError(f"{predicate!r} returned None. Return True or False.")
                broken[row] += not holds
        return broken

    def _encode_point(self, point: Mapping[str, Any]) -> list[float]:
        if not isinstance(point, Mapping):
            raise InputDataError(f"A point must be a dict of values by name, not {point!r}.")
        if point.keys() != self._parameters.keys():
            raise InputDataError(
                "A point needs exactly the space's parameters. "
                f"Missing: {[name for name in self._parameters if name not in point]}; "
                f"unknown: {[name for name in point if name not in self._parameters]}."
            )
        row = []
        for name, parameter in self._parameters.items():
            try:
                row.append(parameter.encode(point[name]))
            except InputDataError as error:
                raise InputDataError(f"Parameter '{name}': {error}.") from None
        return row

    def _check_constraint(self, constraint: Constraint) -> None:
        if isinstance(constraint, Linear):
            for name in constraint.coefficients:
                if name not in self._parameters:
                    raise InputDataError(f"Linear names {name!r}, which is not in {self.names}.")
                if isinstance(self._parameters[name], Categorical):
                    raise InputDataError(
                        f"Linear cannot add up the Categorical '{name}'. Make it Ordinal, "
                        "or write the constraint as a predicate."
                    )
        elif not (callable(constraint) or isinstance(constraint, Batched)):
            raise InputDataError(
                f"{constraint!r} is not a constraint. Use Linear, Batched or a function of a point."
            )
