"""The design matrix, which can be too large to hold at once."""

from collections.abc import Iterator

import torch
from torch import Tensor

from botorch_sbbo.models.horseshoe.terms import Terms

_BLOCK_ENTRIES = 2**21
_CACHED_ENTRIES = 2**24


class Design:
    """The value of each term at each of `n` points, as float32 `terms x n` blocks.

    Attributes:
        is_main: Whether each term is a main effect.
        mean_squares: The mean square of each term over the points.
    """

    def __init__(self, terms: Terms, X: Tensor) -> None:
        self.n_terms, self.n_points = len(terms), len(X)
        self._factors = terms.factors(X).T.contiguous()
        self._terms = terms
        self.is_main = terms.left == 0
        self.block_size = max(1, _BLOCK_ENTRIES // len(X))
        self._cache: list[tuple[slice, Tensor]] = []
        if self.n_terms * self.n_points <= _CACHED_ENTRIES:
            self._cache = list(self.blocks())
        norms = torch.cat([block.norm(dim=1) for _, block in self.blocks()])
        self.mean_squares = norms.double().square() / len(X)

    def rows(self, terms: Tensor | slice = slice(None)) -> Tensor:
        """The values of some terms (`terms x n`)."""
        return self._terms.products(self._factors, terms)

    def blocks(self) -> Iterator[tuple[slice, Tensor]]:
        """All terms, a run at a time. The blocks must not be changed."""
        if self._cache:
            yield from self._cache
            return
        for start in range(0, self.n_terms, self.block_size):
            terms = slice(start, start + self.block_size)
            yield terms, self.rows(terms)
