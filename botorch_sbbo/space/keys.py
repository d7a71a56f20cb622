"""Row hashes, to find repeats among many points without comparing them in pairs."""

from functools import lru_cache

import numpy as np
from numpy import ndarray

_SHIFT = np.uint64(32)
_BLOCK_ENTRIES = 2**20


@lru_cache(maxsize=8)
def _multipliers(dim: int) -> ndarray:
    return np.random.default_rng(dim).integers(2**64, size=(2, dim), dtype=np.uint64) | np.uint64(1)


def row_keys(X: ndarray) -> ndarray:
    """A 64-bit hash of each of `n x d` rows (`n`). A collision could only hide a point."""
    if X.size > _BLOCK_ENTRIES and len(X) > 1:
        return np.concatenate([row_keys(half) for half in np.array_split(X, 2)])
    first, second = _multipliers(X.shape[1])
    bits = (X + 0.0).view(np.uint64)  # adding 0.0 turns -0.0 into 0.0
    bits ^= bits >> _SHIFT
    bits *= first
    bits ^= bits >> _SHIFT
    return bits @ second


def first_occurrences(keys: ndarray) -> ndarray:
    """The indices of the first of each distinct key, in their original order."""
    return np.sort(np.unique(keys, return_index=True)[1])
