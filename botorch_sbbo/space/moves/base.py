"""The contract of a move, and mixtures of moves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray


class Proposal(NamedTuple):
    """Proposed points.

    Attributes:
        X: `n x d` points.
        log_ratio: The `n` log Hastings ratios; minus infinity where there is no valid proposal.
        tuned: The column whose adaptive step made each proposal, or -1 (`n`).
    """

    X: ndarray
    log_ratio: ndarray
    tuned: ndarray

    @classmethod
    def symmetric(cls, X: ndarray, is_valid: ndarray) -> "Proposal":
        return cls(X, np.where(is_valid, 0.0, -np.inf), np.full(len(X), -1))


class Move(ABC):
    """Proposes a point for each chain. Accepted by its ratio alone, it keeps the uniform law."""

    @abstractmethod
    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        """Propose from `n x d` points. `columns` (`n`) says where to act; by default at random."""

    def adapt(self, proposal: Proposal, accepted: ndarray) -> None:  # noqa: B027
        """Learn from which of the `n` proposals were accepted."""


class Mixture(Move):
    """Gives each chain one of `moves`, drawn by weight."""

    def __init__(self, moves: Sequence[tuple[Move, float]]) -> None:
        self._moves = [move for move, _ in moves]
        cumulative = np.cumsum([weight for _, weight in moves])
        self._edges = cumulative[:-1] / cumulative[-1]

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        if len(self._moves) == 1:
            return self._moves[0].propose(X, rng, columns)
        choice = np.searchsorted(self._edges, rng.random(len(X)))
        whole = Proposal(np.empty_like(X), np.empty(len(X)), np.empty(len(X), int))
        for index, move in enumerate(self._moves):
            rows = np.flatnonzero(choice == index)
            if len(rows):
                part = move.propose(X[rows], rng, None if columns is None else columns[rows])
                whole.X[rows], whole.log_ratio[rows], whole.tuned[rows] = part
        return whole

    def adapt(self, proposal: Proposal, accepted: ndarray) -> None:
        for move in self._moves:
            move.adapt(proposal, accepted)


def pick(options: ndarray, n: int, rng: np.random.Generator) -> ndarray:
    """`n` uniform picks from `options`."""
    return options[(rng.random(n) * len(options)).astype(int)]
