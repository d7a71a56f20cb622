"""Keeping proposals inside the feasible set."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.moves.base import Mixture, Move, Proposal, pick
from botorch_sbbo.space.moves.block import BlockMove
from botorch_sbbo.space.moves.site import SiteMove
from botorch_sbbo.space.moves.swap import SwapMove
from botorch_sbbo.space.moves.transfer import TransferMove
from botorch_sbbo.space.rules import Rules

_MAX_TRIES = 12
_PROBES = 128


class FeasibleMove(Move):
    """Tries `move` several times a chain and keeps a feasible result.

    This is multiple-try Metropolis with feasibility as the weight. Simply retrying would
    favour points with many feasible neighbours; counting feasible tries at both ends corrects
    that. The number of tries is set once, from how often `move` succeeds at the points `X`.
    """

    def __init__(
        self,
        move: Move,
        is_feasible: Callable[[ndarray], ndarray],
        X: ndarray,
        rng: np.random.Generator,
        max_tries: int = _MAX_TRIES,
    ) -> None:
        self._move, self._is_feasible = move, is_feasible
        success = self._try(pick(X, _PROBES, rng), 1, rng, None)[1].mean()
        self._tries = int(np.clip(1 / (success + 1e-9), 1, max_tries))

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        tried, is_valid = self._try(X, self._tries, rng, columns)
        chosen = np.arange(len(X)) * self._tries + is_valid.argmax(1)
        moves = is_valid.sum(1) > 0
        proposed = np.where(moves[:, None], tried.X[chosen], X)
        log_ratio = np.where(moves, tried.log_ratio[chosen], -np.inf)
        if self._tries > 1 and moves.any():
            at = None if columns is None else columns[moves]
            returns = 1 + self._try(proposed[moves], self._tries - 1, rng, at)[1].sum(1)
            log_ratio[moves] += np.log(is_valid[moves].sum(1) / returns)
        return Proposal(proposed, log_ratio, tried.tuned[chosen])

    def adapt(self, proposal: Proposal, accepted: ndarray) -> None:
        self._move.adapt(proposal, accepted)

    def _try(
        self, X: ndarray, tries: int, rng: np.random.Generator, columns: ndarray | None
    ) -> tuple[Proposal, ndarray]:
        """`tries` proposals from each of `n` points, and which are feasible (`n x tries`)."""
        at = None if columns is None else columns.repeat(tries)
        tried = self._move.propose(X.repeat(tries, 0), rng, at)
        is_valid = tried.log_ratio > -np.inf
        is_valid[is_valid] = self._is_feasible(tried.X[is_valid])
        return tried, is_valid.reshape(len(X), tries)


def feasible_move(
    grid: Grid, rules: Rules, X: ndarray, rng: np.random.Generator, *, seeks_zeros: bool = True
) -> Move:
    """The mixture of moves that suits `rules`, tuned on the `n x d` feasible points `X`.

    With `seeks_zeros`, a real that may be exactly 0 is so about half of the time under checks.
    """
    if not rules:
        return SiteMove(grid)
    # A check may count non-zero values, which no continuous step ever changes.
    has_atom = (
        grid.is_real & (grid.low <= 0) & (grid.high >= 0) & bool(rules.checks and seeks_zeros)
    )
    site, rows = SiteMove(grid, has_atom), rules.linear
    is_tied = rows.weights[rows.is_equality].any(0)
    moves: list[tuple[Move, float]] = []
    if not len(grid.free) or not is_tied[grid.free].all():
        moves.append((site, 1.0))
    if grid.twins:
        moves.append((SwapMove(grid), 0.4))
    if rows.weights[:, grid.free].any():
        moves.append((TransferMove(grid, rows, site, rng), 1.0 if is_tied.any() else 0.4))
    if rules.checks:
        moves.append((PairMove(Mixture(list(moves))), 0.3))
    local = FeasibleMove(Mixture(moves), rules.hold, X, rng)
    if is_tied.any() and (block := BlockMove(grid, rows)).is_needed:
        # Chains share their blocks, so further tries would not be independent.
        return Mixture([(local, 1.0), (FeasibleMove(block, rules.hold, X, rng, max_tries=1), 1.5)])
    return local


class PairMove(Move):
    """Two moves in one, to cross an infeasible point that lies between two feasible ones."""

    def __init__(self, move: Move) -> None:
        self._move = move

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        # Both halves pick their own columns: a fixed first column would not be reversible.
        first = self._move.propose(X, rng)
        second = self._move.propose(first.X, rng)
        return Proposal(second.X, first.log_ratio + second.log_ratio, np.full(len(X), -1))
