"""Interacting particles (Amzal et al., 2006)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from botorch.exceptions import InputDataError
from numpy import ndarray
from scipy.optimize import brentq
from scipy.special import softmax

from botorch_sbbo.search.annealed import FrozenKernel, anneal_and_polish
from botorch_sbbo.search.base import Chain, Step
from botorch_sbbo.search.schedules import check_counts
from botorch_sbbo.search.task import SearchTask


@dataclass(frozen=True, kw_only=True)
class SMCSearch(Chain):
    """Sequential Monte Carlo on frozen draws: reweight, resample, move, then a greedy polish.

    H starts at 0, and each round raises it as far as the particles' weights allow.

    Args:
        n_particles: How many particles.
        max_H: The search ends with the round that reaches this H.
        ess_share: The share of the particles that stays effective after each reweighting.
        steps_per_round: Metropolis-Hastings steps after each resampling.
        max_rounds: The last of this many rounds goes straight to `max_H`.
    """

    n_particles: int = 96
    max_H: float = 200.0
    ess_share: float = 0.6
    steps_per_round: int = 5
    max_rounds: int = 20

    def __post_init__(self) -> None:
        check_counts(
            n_particles=self.n_particles,
            steps_per_round=self.steps_per_round,
            max_rounds=self.max_rounds,
        )
        if not (0 < self.ess_share < 1 and 0 < self.max_H < np.inf):
            raise InputDataError(f"SMC needs 0 < ess_share < 1 and 0 < max_H < inf. Got {self}.")

    def run(self, task: SearchTask) -> ndarray:
        return anneal_and_polish(self, task, self.n_particles)

    def steps(self, task: SearchTask, X: ndarray) -> Iterator[Step]:
        kernel, H = FrozenKernel(task, X), 0.0
        for rounds_left in reversed(range(self.max_rounds)):
            gaps = kernel.log_utility - kernel.log_utility.max()
            raised = self._next_H(H, gaps) if rounds_left else self.max_H
            survivors = _systematic_resample(softmax((raised - H) * gaps), task.rng)
            kernel.X, kernel.log_utility = kernel.X[survivors], kernel.log_utility[survivors]
            H = raised
            for _ in range(self.steps_per_round):
                yield kernel.step(H)
            if self.max_H <= H:
                return

    def _next_H(self, H: float, gaps: ndarray) -> float:
        """The H at which the effective sample size falls to its share, within limits."""

        def surplus(rise: float) -> float:
            return 1 / (softmax(rise * gaps) ** 2).sum() - self.ess_share * len(gaps)

        # Particles that agree would allow any H at once, and leave no rounds to explore in.
        ceiling = min(self.max_H, max(2 * H, 2.0))
        floor = min(1e-3, ceiling - H)
        if surplus(ceiling - H) >= 0:
            return ceiling
        return H + (
            floor if surplus(floor) <= 0 else brentq(surplus, floor, ceiling - H, rtol=1e-3)
        )


def _systematic_resample(weights: ndarray, rng: np.random.Generator) -> ndarray:
    n = len(weights)
    return np.minimum(weights.cumsum().searchsorted((rng.random() + np.arange(n)) / n), n - 1)
