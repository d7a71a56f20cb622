"""Turning encoded points into the numeric features that models learn from."""

import numpy as np
import torch
from botorch.exceptions import InputDataError
from torch import Tensor

from botorch_sbbo._limits import MAX_FEATURES, check_limit
from botorch_sbbo.space import Categorical, Ordinal, Space


class Features:
    """One-hot features for categories, and features in [0, 1] for everything else.

    An ordered parameter is placed in [0, 1] by rank, or on its own scale if real, and split
    into up to `ramps` features that rise from 0 to 1 one after another. Their linear
    combinations are the piecewise linear functions. Gradients flow through all ordered columns,
    and values between levels are interpolated.

    Args:
        space: The parameters. Without one, each column is scaled by its range in `train_X`,
            unless it lies in [0, 1] already.
        train_X: `n x d` points.
        ramps: The most features that an ordered parameter gets.

    Attributes:
        owners: The column that each of the `width` features comes from.
        names: A name for each feature, such as `ligand=XPhos`.
        is_indicator: Whether each feature is a level of a `Categorical`.
    """

    def __init__(self, space: Space | None, train_X: Tensor, ramps: int = 1) -> None:
        dim = train_X.shape[-1]
        self._ranked: dict[tuple[float, ...], list[int]] = {}
        if space is None:
            low, high = train_X.aminmax(dim=0)
            is_unit = (low >= 0) & (high <= 1)
            low, high = low.where(~is_unit, 0.0), high.where(~is_unit, 1.0)
            is_log = is_categorical = np.zeros(dim, bool)
            counts = np.ones(dim, int)
        else:
            grid = space._grid
            low, high, is_log = torch.tensor(grid.low), torch.tensor(grid.high), grid.is_log
            is_categorical = np.array([isinstance(p, Categorical) for p in grid.parameters])
            counts = np.where(is_categorical, grid.sizes, np.clip(grid.sizes - 1, 1, ramps))
            for column, parameter in enumerate(grid.parameters):
                if isinstance(parameter, Ordinal) and _is_uneven(parameter.levels):
                    self._ranked.setdefault(parameter.levels, []).append(column)
        counts = counts.astype(int)
        self.width = int(counts.sum())
        check_limit(self.width, MAX_FEATURES, "one-hot features", "Use fewer levels or Integer.")
        self._log_columns = np.flatnonzero(is_log).tolist()
        for bound in (low, high):
            bound[self._log_columns] = bound[self._log_columns].log()
        self._low, self._span = low, torch.where(high > low, high - low, 1.0)
        self._categorical = np.flatnonzero(is_categorical)
        self._level_counts = counts[is_categorical]
        self._first_indicator = (counts.cumsum() - counts)[is_categorical]
        self.owners = torch.from_numpy(np.repeat(np.arange(dim), counts))
        self.is_indicator = torch.from_numpy(np.repeat(is_categorical, counts))
        self._ramps = (~self.is_indicator).nonzero()[:, 0]
        self._ramp_owners = self.owners[self._ramps]
        self._ramp_counts = torch.from_numpy(counts)[self._ramp_owners]
        self._ramp_starts = (
            self._ramps - torch.from_numpy(counts.cumsum() - counts)[self._ramp_owners]
        )
        # The outer ramps go on rising, so that values past the range stay distinct.
        self._floor = torch.where(self._ramp_starts == 0, -torch.inf, 0.0).double()
        self._ceiling = torch.where(
            self._ramp_starts == self._ramp_counts - 1, torch.inf, 1.0
        ).double()
        self.names = _names(space, counts)
        is_plain = not (self._log_columns or self._ranked or is_categorical.any())
        self._is_identity = is_plain and bool(
            self.width == dim and (low == 0).all() and (high == 1).all()
        )

    def __call__(self, X: Tensor) -> Tensor:
        """The `n x width` features of `n x d` float64 points."""
        if self._is_identity:
            return X.clone()
        indicators = np.zeros((len(X), self.width))
        if len(self._categorical):
            indicators[np.arange(len(X))[:, None], self._first_indicator + self._levels(X)] = 1.0
        features = torch.from_numpy(indicators)
        if len(self._ramps):
            rise = self.unit(X)[:, self._ramp_owners] * self._ramp_counts - self._ramp_starts
            features[:, self._ramps] = rise.clamp(self._floor, self._ceiling)
        return features

    def unit(self, X: Tensor) -> Tensor:
        """The place in [0, 1] of each value of `n x d` points (`n x d`)."""
        if self._log_columns:
            X = X.clone()
            X[:, self._log_columns] = X[:, self._log_columns].log()
        unit = (X - self._low) / self._span
        for levels, columns in self._ranked.items():
            knots, values = X.new_tensor(levels), X[:, columns]
            below = (torch.searchsorted(knots, values.detach()) - 1).clamp(0, len(levels) - 2)
            share = (values - knots[below]) / (knots[below + 1] - knots[below])
            unit[:, columns] = (below + share) / (len(levels) - 1)
        return unit

    def _levels(self, X: Tensor) -> np.ndarray:
        values = X.detach().numpy()[:, self._categorical]
        levels = np.fmax(values, -1).astype(int)
        is_bad = (levels != values) | (levels < 0) | (levels >= self._level_counts)
        if is_bad.any():
            row, index = np.argwhere(is_bad)[0]
            raise InputDataError(
                f"Column {self._categorical[index]} is categorical, and {values[row, index]} is "
                "not the index of one of its levels. Build points with `space.encode(points)`."
            )
        return levels


def _is_uneven(levels: tuple[float, ...]) -> bool:
    gaps = np.diff(np.array(levels, float))
    return len(gaps) > 1 and not np.allclose(gaps, gaps[0], rtol=1e-9, atol=0)


def _names(space: Space | None, counts: np.ndarray) -> list[str]:
    if space is None:
        return [f"x{column}" for column in range(len(counts))]
    names = []
    for (name, parameter), count in zip(space.parameters.items(), counts, strict=True):
        if isinstance(parameter, Categorical):
            names += [f"{name}={level}" for level in parameter.levels]
        else:
            names += [name] if count == 1 else [f"{name}[{k + 1}/{count}]" for k in range(count)]
    return names
