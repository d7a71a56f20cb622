"""Position-free patterns in runs of parameters that share their levels."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_sbbo.space import Space

# Enough for the 3-mers of 20 amino acids and a gap.
_MAX_PATTERNS = 10_000
_MAX_ORDERED_LEVELS = 8


class Run(NamedTuple):
    """`length` neighbouring columns from `start`, each of which takes the encoded `levels`."""

    start: int
    length: int
    levels: Tensor

    def windows(self, k: int) -> Tensor:
        """The columns of every k-mer (`count x k`)."""
        return self.start + torch.arange(max(self.length - k + 1, 0))[:, None] + torch.arange(k)


def find_runs(space: Space | None) -> list[Run]:
    """The stretches of two or more neighbouring parameters with the same few levels."""
    if space is None:
        return []
    grid, runs = space._grid, []
    for _, group in groupby(range(grid.dim), key=grid.parameters.__getitem__):
        start, *rest = group
        size = grid.sizes[start]
        if rest and 1 < size <= (_MAX_ORDERED_LEVELS if grid.is_ordered[start] else _MAX_PATTERNS):
            levels = grid.values(np.arange(size), np.array(start))
            runs.append(Run(start, 1 + len(rest), torch.from_numpy(levels)))
    return runs


def can_count(run: Run, sites: Tensor) -> bool:
    """Whether `count x k` sites repeat, and have few enough patterns, for counts to be of use."""
    return len(sites) > 1 and len(run.levels) ** sites.shape[1] <= _MAX_PATTERNS


class PatternCounts:
    """How often each pattern of levels occurs at `count x k` sites of a run.

    Counts are centred and scaled to a mean squared length of 1 over uniform random points.
    """

    def __init__(self, run: Run, sites: Tensor) -> None:
        count, k = sites.shape
        self._sites = sites
        self._edges = (run.levels[1:] + run.levels[:-1]) / 2
        self._place_values = len(run.levels) ** torch.arange(k)
        self._n_patterns = len(run.levels) ** k
        self._step = (count * (1 - 1 / self._n_patterns)) ** -0.5
        self._empty = -self._step * count / self._n_patterns

    def __call__(self, X: Tensor) -> Tensor:
        """The `n x patterns` counts in `n x d` points."""
        digits = torch.bucketize(X.detach().contiguous(), self._edges)[:, self._sites]
        patterns = (digits * self._place_values).sum(-1)
        counts = X.new_full((len(X), self._n_patterns), self._empty)
        return counts.scatter_add_(1, patterns, X.new_full(patterns.shape, self._step))
