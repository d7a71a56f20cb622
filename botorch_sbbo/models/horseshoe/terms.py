"""The terms of the regression: which exist, and their weighted sum at any point."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
import torch
from botorch.exceptions import InputDataError
from numpy import ndarray
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from botorch_sbbo._limits import check_limit
from botorch_sbbo.models.features import Features
from botorch_sbbo.space import Space

Interactions = str | int | Sequence[Sequence[str]]

MAX_COEFFICIENTS = 100_000
_RAMPS = 4
_CHUNK_ENTRIES = 2**20
# The points and terms of a dense product that stays in the processor's cache.
_TILE = 128, 1024


class Terms:
    """Main effects, and products of the features of two different parameters.

    Each term is the product of two factors, of which the first is the constant 1 for a main
    effect. Factors are grouped into slots with at most one non-zero factor at any point: the
    levels of a category share a slot, and every other factor has its own. So a sum over all terms
    need read only one coefficient for each pair of slots.

    Attributes:
        left: The first factor of each term, as a column of `factors(X)`.
        right: The second factor of each term.
        factor_names: The name of each factor; None for the constant.
        factor_owners: The name of the parameter that each factor belongs to.
    """

    def __init__(self, space: Space | None, train_X: Tensor, interactions: Interactions) -> None:
        self._features = features = Features(space, train_X, ramps=_RAMPS)
        names = features.names if space is None else space.names
        self.factor_names = [None, *features.names]
        self.factor_owners = [None, *(names[owner] for owner in features.owners.tolist())]

        starts, sizes, owners = _slots(features)
        widths = np.bincount(owners, sizes, minlength=len(names)).astype(int)
        first, second = _interacting_parameters(interactions, names, widths)
        # Slot 0 is the constant, and counts as a parameter that is paired with all others.
        first = np.r_[np.zeros(len(names), int), first + 1]
        second = np.r_[np.arange(len(names)), second] + 1
        starts, sizes = np.r_[0, starts + 1], np.r_[1, sizes]
        n_slots = np.r_[1, np.bincount(owners, minlength=len(names))]
        left, right = _cross(n_slots.cumsum() - n_slots, n_slots, first, second)
        self.left, self.right = map(torch.from_numpy, _cross(starts, sizes, left, right))

        counts = sizes[left] * sizes[right]
        self._slot_starts = torch.from_numpy(starts)
        self._wide_slots = torch.from_numpy(np.flatnonzero(sizes > 1))
        self._wide_columns = torch.from_numpy(owners[sizes[1:] > 1])
        self._left_slots, self._right_slots = torch.from_numpy(left), torch.from_numpy(right)
        self._offsets = torch.from_numpy(counts.cumsum() - counts).int()[:, None]
        self._strides = torch.from_numpy(sizes[right]).int()[:, None]

    def __len__(self) -> int:
        return len(self.left)

    def factors(self, X: Tensor) -> Tensor:
        """The constant and the features of `n x d` points, in float32 (`n x factors`)."""
        return pad(self._features(X).float(), (1, 0), value=1.0)

    def weighted_sum(self, X: Tensor, coefficients: Tensor) -> Tensor:
        """Sums at `n x d` points for float32 `terms x k` coefficients (`n x k`)."""
        if len(self) < 2 * len(self._offsets):
            return torch.cat([self._dense_sum(chunk, coefficients) for chunk in X.split(_TILE[0])])
        chunks = X.split(max(1, _CHUNK_ENTRIES // len(self._offsets)))
        return torch.cat([self._sparse_sum(chunk, coefficients) for chunk in chunks])

    def products(self, factors: Tensor, terms: Tensor | slice) -> Tensor:
        """The values of some terms (`terms x n`), from `factors x n` values."""
        return factors.index_select(0, self.left[terms]) * factors.index_select(
            0, self.right[terms]
        )

    def _dense_sum(self, X: Tensor, coefficients: Tensor) -> Tensor:
        factors = self.factors(X).T.contiguous()
        total = factors.new_zeros(len(X), coefficients.shape[1])
        for start in range(0, len(self), _TILE[1]):
            terms = slice(start, start + _TILE[1])
            total = total.addmm(self.products(factors, terms).T, coefficients[terms])
        return total

    def _sparse_sum(self, X: Tensor, coefficients: Tensor) -> Tensor:
        factors = self.factors(X)
        levels = torch.zeros(len(self._slot_starts), len(X), dtype=torch.int32)
        levels[self._wide_slots] = X.detach().T[self._wide_columns].int()
        rows = levels.index_select(0, self._left_slots).mul_(self._strides).add_(self._offsets)
        rows += levels.index_select(0, self._right_slots)
        weights = None
        if len(self._wide_slots) < len(self._slot_starts) - 1:
            values = factors.T.gather(0, self._slot_starts[:, None] + levels)
            left, right = (values.index_select(0, s) for s in (self._left_slots, self._right_slots))
            weights = (left * right).T
        return embedding_bag(rows.T, coefficients, per_sample_weights=weights, mode="sum")


def _slots(features: Features) -> tuple[ndarray, ndarray, ndarray]:
    """The first feature, the number of features and the parameter of each slot."""
    owners, is_indicator = features.owners.numpy(), features.is_indicator.numpy()
    starts = np.flatnonzero(~is_indicator | (np.diff(owners, prepend=-1) > 0))
    sizes = np.diff(starts, append=features.width)
    # One indicator describes two levels. A second would split the effect between them.
    is_switch = sizes == 2
    return starts + is_switch, sizes - is_switch, owners[starts]


def _cross(
    starts: ndarray, sizes: ndarray, first: ndarray, second: ndarray
) -> tuple[ndarray, ndarray]:
    """For each pair of runs of integers, all pairs of their members, the second varying fastest."""
    counts = sizes[first] * sizes[second]
    pair = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(pair)) - (counts.cumsum() - counts)[pair]
    row, column = np.divmod(within, sizes[second][pair])
    return starts[first][pair] + row, starts[second][pair] + column


def _interacting_parameters(
    interactions: Interactions, names: list[str], widths: ndarray
) -> tuple[ndarray, ndarray]:
    """The columns of each pair of parameters that interact, given their numbers of factors."""
    if isinstance(interactions, str):
        interactions = {"all": len(names), "none": 0}.get(interactions, interactions)
    if isinstance(interactions, int | Integral) and not isinstance(interactions, bool):
        if interactions >= 0:
            gaps = range(1, min(int(interactions) + 1, len(names)))
            _check_size(widths.sum() + sum(widths[:-gap] @ widths[gap:] for gap in gaps))
            pairs = [(column, column + gap) for gap in gaps for column in range(len(names) - gap)]
            return _columns(pairs)
    elif isinstance(interactions, Iterable) and not isinstance(interactions, str):
        columns = {name: column for column, name in enumerate(names)}
        first, second = _columns({_named_pair(pair, columns) for pair in interactions})
        _check_size(widths.sum() + widths[first] @ widths[second])
        return first, second
    raise InputDataError(
        '`interactions` must be "all", "none", the greatest distance between two columns that '
        f"interact, or a list of pairs of parameter names, not {interactions!r}."
    )


def _columns(pairs: Iterable[tuple[int, int]]) -> tuple[ndarray, ndarray]:
    first, second = np.array(sorted(pairs), int).reshape(-1, 2).T
    return first, second


def _named_pair(pair: Sequence[str], columns: dict[str, int]) -> tuple[int, int]:
    is_pair = isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] != pair[1]
    if not is_pair or not all(name in columns for name in pair):
        raise InputDataError(
            f"`interactions` holds {pair!r}. Each entry must be a pair of different names from "
            f"{list(columns)}."
        )
    first, second = sorted(columns[name] for name in pair)
    return first, second


def _check_size(count: int) -> None:
    check_limit(
        int(count),
        MAX_COEFFICIENTS,
        "horseshoe coefficients",
        "Restrict the pairs, as in `functools.partial(HorseshoeRegression, interactions=3)` for "
        'columns at most 3 apart; "none" and a list of pairs of names work too.',
    )
