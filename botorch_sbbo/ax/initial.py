"""Random initial points that are feasible and new, however rare such points are."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from ax.core import RangeParameter
from ax.core.search_space import SearchSpaceDigest
from ax.generators.random.base import RandomGenerator
from numpy import ndarray
from torch import Tensor

from botorch_sbbo.ax.spaces import Declared, space_to_search, within_bounds
from botorch_sbbo.space import Linear, Ordinal, Space

Rows = tuple[ndarray, ndarray] | None


class InitialGenerator(RandomGenerator):
    """Draws with `Space.sample`, from the global random state that the adapter seeds."""

    def __init__(self) -> None:
        super().__init__(seed=0)
        self._declared: Declared = {}

    def declare(self, parameters: Declared) -> None:
        """Take note of the parameters as the user declared them."""
        self._declared = parameters

    @classmethod
    def serialize_state(cls, raw_state: dict[str, Any]) -> dict[str, Any]:
        return {}

    def gen(
        self,
        n: int,
        search_space_digest: SearchSpaceDigest,
        linear_constraints: Rows = None,
        equality_constraints: Rows = None,
        fixed_features: dict[int, float] | None = None,
        model_gen_options: dict[str, Any] | None = None,
        rounding_func: Callable[[ndarray], ndarray] | None = None,
        generated_points: ndarray | None = None,
    ) -> tuple[ndarray, ndarray]:
        """Up to `n x d` points that are not among `generated_points`, and their weights."""
        names = search_space_digest.feature_names
        parameters = dict(space_to_search(search_space_digest, self._declared).parameters)
        used = np.empty((0, len(names))) if generated_points is None else generated_points
        avoid = within_bounds(torch.tensor(used, dtype=torch.float64), search_space_digest)
        for column, value in (fixed_features or {}).items():
            parameters[names[column]] = Ordinal([value])
            # A value that has been through Ax's logarithm and back may be a rounding error off.
            avoid = avoid[torch.isclose(avoid[:, column], avoid.new_tensor(value), 1e-12, 1e-15)]
            avoid[:, column] = value
        constraints = [
            *(Linear(row, upper=bound) for row, bound in _named(linear_constraints, names)),
            *(Linear(row, equals=bound) for row, bound in _named(equality_constraints, names)),
        ]
        space = Space(parameters, constraints)
        X = self._on_log_scales(space.sample(n, X_avoid=avoid), space, avoid)
        return X.numpy(), np.ones(len(X))

    def _on_log_scales(self, X: Tensor, space: Space, avoid: Tensor) -> Tensor:
        """Redraw listed log ranges evenly in the logarithm, where that keeps the point new.

        Ax allows no constraint on them, so the points stay feasible.
        """
        for column, (name, parameter) in enumerate(space.parameters.items()):
            declared = self._declared[name]
            is_log = isinstance(declared, RangeParameter) and declared.log_scale
            if is_log and isinstance(parameter, Ordinal):
                levels = X.new_tensor(parameter.levels)
                for point in X:
                    target = torch.lerp(levels[0], levels[-1], torch.rand(()).item())
                    moved = point.clone()
                    moved[column] = levels[(levels - target).abs().argmin()]
                    if not (torch.cat([avoid, X]) == moved).all(1).any():
                        point.copy_(moved)
        return X


def _named(rows: Rows, names: list[str]) -> list[tuple[dict[str, float], float]]:
    """The coefficients by name, and the bound, of each row of `A @ x` against `b`."""
    if rows is None:
        return []
    return [
        ({name: weight for name, weight in zip(names, row, strict=True) if weight}, bound)
        for row, [bound] in zip(rows[0].tolist(), rows[1].tolist(), strict=True)
    ]
