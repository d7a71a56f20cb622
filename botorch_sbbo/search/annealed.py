"""Batched annealed Metropolis-Hastings on frozen draws."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from botorch_sbbo.search.base import Chain, Step, metropolis_accept
from botorch_sbbo.search.langevin import LangevinMove
from botorch_sbbo.search.polish import finish
from botorch_sbbo.search.schedules import Schedule, check_counts
from botorch_sbbo.search.task import SearchTask

_LANGEVIN_PERIOD = 6


@dataclass(frozen=True, kw_only=True)
class AnnealedSearch(Chain):
    """Many chains on Ψ^H, moved in one batched call a step, then a greedy polish.

    Ψ is estimated on one frozen set of posterior draws, so that it is a deterministic function
    and the chains settle on its true maximiser.

    Args:
        n_chains: How many chains.
        schedule: The values of H.
        steps_per_level: Steps at each H. By default 1, or more in spaces of many parameters.
    """

    n_chains: int = 64
    schedule: Schedule = Schedule("geometric", 3.0, 200.0, 32)
    steps_per_level: int | None = None

    def __post_init__(self) -> None:
        check_counts(n_chains=self.n_chains, steps_per_level=self.steps_per_level)

    def run(self, task: SearchTask) -> ndarray:
        return anneal_and_polish(self, task, self.n_chains)

    def steps(self, task: SearchTask, X: ndarray) -> Iterator[Step]:
        repeats = self.steps_per_level or min(1 + len(task.domain.grid.free) // 60, 4)
        kernel = FrozenKernel(task, X)
        for H in self.schedule.values().repeat(repeats):
            yield kernel.step(H)


class FrozenKernel:
    """Metropolis-Hastings steps on the deterministic Ψ, for `n` chains that start at `X`."""

    def __init__(self, task: SearchTask, X: ndarray) -> None:
        self._task, self._count = task, 0
        self.X, self.log_utility = X, task.target.log_utility(X)
        langevin = LangevinMove(task.target, task.domain)
        self._langevin = langevin if langevin.is_usable(X[:8]) else None

    def step(self, H: float) -> Step:
        task, move = self._task, self._task.terrain.move
        self._count += 1
        if self._langevin is not None and self._count % _LANGEVIN_PERIOD == 0:
            move, self._langevin.H = self._langevin, H
        proposal = move.propose(self.X, task.rng)
        proposed = np.where((proposal.log_ratio > -np.inf)[:, None], proposal.X, self.X)
        log_utility = task.target.log_utility(proposed)
        accepted = metropolis_accept(H * (log_utility - self.log_utility), proposal, task.rng)
        move.adapt(proposal, accepted)
        self.X = np.where(accepted[:, None], proposed, self.X)
        self.log_utility = np.where(accepted, log_utility, self.log_utility)
        return Step(H, self.X, self.log_utility, accepted)


def anneal_and_polish(chain: Chain, task: SearchTask, n_chains: int) -> ndarray:
    """Run chains that evaluate the target wherever they go, and polish the best point met."""
    X = task.starts(n_chains)
    task.calibrate(X)
    _exhaust(task.traced(chain.steps(task, X)))
    return finish(task)


def _exhaust(steps: Iterable[Step]) -> None:
    deque(steps, maxlen=0)
