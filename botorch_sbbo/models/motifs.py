"""Position-free patterns in runs of parameters that share their levels."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from botorch_sbbo._limits import MAX_PATTERN_COUNTS, check_limit
from botorch_sbbo.models.terms import LinearTerm, Prior, Term
from botorch_sbbo.space import Space

_MAX_ORDERED_LEVELS = 8


class Run(NamedTuple):
    """`length` neighbouring columns from `start`, each of which takes the encoded `levels`."""

    start: int
    length: int
    levels: ndarray


def find_runs(space: Space | None) -> list[Run]:
    """The stretches of two or more neighbouring parameters with the same few levels."""
    if space is None:
        return []
    grid, runs = space._grid, []
    for _, group in groupby(range(grid.dim), key=grid.parameters.__getitem__):
        start, *rest = group
        size = grid.sizes[start]
        if rest and size > 1 and (size <= _MAX_ORDERED_LEVELS or not grid.is_ordered[start]):
            levels = grid.values(np.arange(size), np.array(start))
            runs.append(Run(start, 1 + len(rest), levels))
    return runs


class Pattern(NamedTuple):
    """Levels that are read together, at each of several sites of a run.

    Attributes:
        run: The run.
        sites: The `count x k` columns.
        regions: The region of each site (`count`). Sites of one region are counted together.
    """

    run: Run
    sites: ndarray
    regions: ndarray

    @property
    def width(self) -> int:
        """How many counts it takes."""
        return len(self.run.levels) ** self.sites.shape[1] * (int(self.regions.max(initial=0)) + 1)


def kmers(run: Run, k: int, n_regions: int = 1) -> Pattern:
    """The k-mers of `run`, counted separately in each of `n_regions` equal stretches."""
    starts = np.arange(max(run.length - k + 1, 0))
    regions = starts * min(n_regions, len(starts)) // max(len(starts), 1)
    return Pattern(run, run.start + starts[:, None] + np.arange(k), regions)


def ordered_pairs(run: Run) -> Pattern:
    """Each level of `run` with each later one, at any distance."""
    sites = run.start + np.column_stack(np.triu_indices(run.length, 1))
    return Pattern(run, sites, np.zeros(len(sites), int))


def pattern_terms(patterns: Sequence[Pattern], max_counts: int, log_variance: Prior) -> list[Term]:
    """A linear term in the patterns that repeat and take at most `max_counts` counts, if any do."""
    usable = [p for p in patterns if len(p.sites) > 1 and p.width <= max_counts]
    if not usable:
        return []
    width = sum(pattern.width for pattern in usable)
    check_limit(width, MAX_PATTERN_COUNTS, "pattern counts", "Use surrogate='heat'.")
    counts = PatternCounts(usable)
    return [LinearTerm(counts, counts.blocks, [log_variance] * len(usable))]


class PatternCounts:
    """Counts of patterns, in one block of columns a pattern.

    Each block is centred, and scaled so that independent sites would give it a mean squared length
    of 1 over uniform random points.

    Attributes:
        blocks: The pattern that each column counts.
    """

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        self._runs = list({pattern.run.start: pattern.run for pattern in patterns}.values())
        widths = np.array([pattern.width for pattern in patterns])
        self.blocks = torch.from_numpy(np.repeat(np.arange(len(patterns)), widths))
        depth = max(pattern.sites.shape[1] for pattern in patterns)
        sites, place_values, offsets, steps, means = [], [], [], [], []
        for pattern, start in zip(patterns, widths.cumsum() - widths, strict=True):
            (count, k), base = pattern.sites.shape, len(pattern.run.levels)
            padding = ((0, 0), (0, depth - k))
            sites.append(np.pad(pattern.sites, padding))
            place_values.append(np.pad(np.tile(base ** np.arange(k), (count, 1)), padding))
            offsets.append(start + pattern.regions * base**k)
            steps.append(np.full(pattern.width, (count * (1 - base**-k)) ** -0.5))
            means.append(np.bincount(pattern.regions).repeat(base**k) / base**k)
        self._sites, self._place_values = np.concatenate(sites).T, np.concatenate(place_values).T
        self._offsets, self._steps, self._means = map(np.concatenate, (offsets, steps, means))

    def __call__(self, X: Tensor) -> Tensor:
        """The `n x columns` counts in `n x d` points."""
        values, n, width = X.detach().numpy(), len(X), len(self._steps)
        digits = np.zeros(values.shape, int)
        for start, length, levels in self._runs:
            span = slice(start, start + length)
            digits[:, span] = ((levels[1:] + levels[:-1]) / 2).searchsorted(values[:, span])
        slots = self._offsets + width * np.arange(n)[:, None]
        for sites, place_values in zip(self._sites, self._place_values, strict=True):
            slots += digits[:, sites] * place_values
        counts = np.bincount(slots.ravel(), minlength=n * width).reshape(n, width)
        return torch.from_numpy((counts - self._means) * self._steps)
