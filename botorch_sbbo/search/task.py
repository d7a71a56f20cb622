"""Everything that one search for one point has to work with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from botorch.exceptions import InputDataError
from numpy import ndarray

from botorch_sbbo.search.target import Target
from botorch_sbbo.search.trace import SearchTrace
from botorch_sbbo.space.domain import Domain
from botorch_sbbo.space.moves import Move, pick

if TYPE_CHECKING:
    from botorch_sbbo.search.base import Step

_RANDOM_STARTS = 192
_MAX_OBSERVED_STARTS = 512
# A typical move near the best points changes log EI by about this much.
_CONTRAST = 0.3


class Terrain:
    """What the searches for all the points of a batch share, each part built when first used.

    Args:
        domain: The feasible set.
        known: `m x d` points that were observed or are pending.
        rng: The source of all randomness.
    """

    def __init__(self, domain: Domain, known: ndarray, rng: np.random.Generator) -> None:
        self.domain, self.known, self.rng = domain, known, rng
        self._lists: dict[int, ndarray | None] = {}

    @cached_property
    def random_points(self) -> ndarray:
        return self.domain.sample(_RANDOM_STARTS, self.rng, self.known)

    @cached_property
    def observed_points(self) -> ndarray:
        snapped, is_allowed = self.domain.grid.snap(self.known)
        # A fixed feature moves an observation onto the slice that is being searched.
        usable = snapped[(is_allowed | (self.domain.grid.sizes == 1)).all(1)]
        return usable[self.domain.rules.hold(usable)]

    @cached_property
    def move(self) -> Move:
        return self.domain.move(self.random_points, self.rng)

    def listed(self, limit: int) -> ndarray | None:
        if limit not in self._lists:
            self._lists[limit] = self.domain.listed(limit)
        return self._lists[limit]


@dataclass
class SearchTask:
    """One search for one point.

    Attributes:
        terrain: The domain, its move and starting points.
        target: What the chains climb.
        judge: The caller's acquisition function, which has the last word. It is `target`,
            unless that is a cheaper function with the same maximiser.
        n_pending: How many points are pending, those chosen for this batch included.
        trace: Where to record steps, if anywhere.
        candidate: Which point of the batch this is.
    """

    terrain: Terrain
    target: Target
    judge: Target
    n_pending: int = 0
    trace: SearchTrace | None = None
    candidate: int = 0

    @property
    def rng(self) -> np.random.Generator:
        return self.terrain.rng

    @property
    def domain(self) -> Domain:
        return self.terrain.domain

    @property
    def is_thorough(self) -> bool:
        """Whether to spend part of what the shortcut saves. Later points of a batch stay quick."""
        return self.judge is not self.target and not self.n_pending

    def starts(self, n: int) -> ndarray:
        """`n x d` starting points: half the best observed, half the best of a random sample."""
        random, observed = self.terrain.random_points, self.terrain.observed_points
        values = self.target.values(random)
        if len(observed):
            if len(observed) > _MAX_OBSERVED_STARTS:
                observed = self._best(observed, _MAX_OBSERVED_STARTS)
            # The acquisition vanishes at an observation itself, so it is judged one step away.
            nearby = self.terrain.move.propose(observed, self.rng)
            nearby_X = np.where((nearby.log_ratio > -np.inf)[:, None], nearby.X, observed)
            observed = self._best(nearby_X, n // 2)
        check_some_value(np.r_[values, self.target.values(observed)])
        X = np.concatenate([observed, self._best(random, n)])
        return X[np.arange(n) % len(X)]

    def calibrate(self, X: ndarray) -> None:
        """Scale the target so that H means the same on any function, judging by moves from `X`.

        A signed function has no scale of its own. A logarithm has, and is sharpened only where
        it is flat, as when pending points make up most of a batch's value.
        """
        target, X = self.target, pick(X, max(len(X), 32), self.rng)
        proposal = self.terrain.move.propose(X, self.rng)
        moved = proposal.log_ratio > -np.inf
        changes = np.abs(target.log_utility(proposal.X[moved]) - target.log_utility(X[moved]))
        changes = changes[(changes > 0) & (changes < 1e100)]
        if len(changes):
            scale = float(np.median(changes)) / _CONTRAST
            target.scale = scale if target.is_signed else min(scale, 1.0)

    def traced(self, steps: Iterable["Step"]) -> Iterator["Step"]:
        """`steps`, each of which is added to the trace if there is one."""
        for index, step in enumerate(steps):
            if self.trace is not None:
                values = self.judge.evaluate(step.X)
                summary = (step.H, step.accepted.mean(), values.mean(), values.max())
                self.trace._rows.append((self.candidate, index, *summary))
            yield step

    def _best(self, X: ndarray, n: int) -> ndarray:
        return X[np.argsort(-self.target.values(X), kind="stable")[:n]]


def check_some_value(values: ndarray) -> None:
    """Raise if none of the `n` acquisition values is a number above minus infinity."""
    if not (values > -np.inf).any():
        raise InputDataError(
            f"The acquisition function is NaN or -inf at all {len(values)} points tried. Check "
            "the model's fit and the function's arguments, such as `best_f`."
        )
