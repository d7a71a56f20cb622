"""Many decision trees, flattened into arrays and evaluated together."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import torch
from numpy import ndarray
from scipy.sparse import csc_array
from torch import Tensor

_CHUNK_ENTRIES = 2**21


class Tree(NamedTuple):
    """Lists by node, with the root first. A point goes left if `x[feature] <= threshold`.

    A leaf has a negative `left`, and adds its `value` to the sum numbered `output`.
    """

    left: Sequence[int]
    right: Sequence[int]
    feature: Sequence[int]
    threshold: Sequence[float]
    value: Sequence[float]
    output: int


class _Level(NamedTuple):
    """The nodes of all trees at one depth: the leaves' values and the others' tests."""

    leaves: ndarray
    values: csc_array
    splits: ndarray
    features: ndarray
    thresholds: ndarray


class FlatTrees:
    """Sums of trees, with a few array operations for each depth and none for each tree."""

    def __init__(self, trees: Sequence[Tree], n_outputs: int) -> None:
        sizes = np.array([len(tree.left) for tree in trees], int)
        nodes = sizes.cumsum() - sizes
        roots = np.repeat(nodes, sizes)
        outputs = np.repeat([tree.output for tree in trees], sizes)

        def joined(field: str, dtype: type) -> ndarray:
            return np.fromiter(chain.from_iterable(getattr(tree, field) for tree in trees), dtype)

        left, right, feature = (joined(field, int) for field in ("left", "right", "feature"))
        threshold, value = joined("threshold", float), joined("value", float)
        self._n_outputs, self._n_trees = n_outputs, len(trees)
        self._levels = []
        while len(nodes):
            leaves, splits = np.flatnonzero(left[nodes] < 0), np.flatnonzero(left[nodes] >= 0)
            ends, forks = nodes[leaves], nodes[splits]
            entries = value[ends], outputs[ends], np.arange(len(ends) + 1)
            values = csc_array(entries, shape=(n_outputs, len(ends)))
            self._levels.append(
                _Level(leaves, values, splits, feature[forks], threshold[forks, None])
            )
            nodes = np.r_[roots[forks] + left[forks], roots[forks] + right[forks]]

    def __call__(self, features: Tensor) -> Tensor:
        """The sums at `n x width` features (`outputs x n`). They have no gradient."""
        chunks = features.detach().split(max(1, _CHUNK_ENTRIES // max(self._n_trees, 1)))
        sums = [self._sums(chunk.T.contiguous().numpy()) for chunk in chunks]
        return torch.from_numpy(np.concatenate(sums, axis=1))

    def _sums(self, columns: ndarray) -> ndarray:
        sums = np.zeros((self._n_outputs, columns.shape[1]))
        is_reached = np.ones((self._n_trees, columns.shape[1]), bool)
        for level in self._levels:
            sums += level.values @ is_reached[level.leaves].astype(float)
            at_fork = is_reached[level.splits]
            goes_left = columns[level.features] <= level.thresholds
            is_reached = np.concatenate([at_fork & goes_left, at_fork & ~goes_left])
        return sums
