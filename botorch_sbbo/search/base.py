"""The contract of a search, and of a search that is a Markov chain."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from botorch_sbbo.search.task import SearchTask
from botorch_sbbo.space.moves import Proposal


class Step(NamedTuple):
    """Where `n` chains are after one step.

    Attributes:
        H: The exponent of the target Ψ^H.
        X: The `n x d` points.
        log_utility: Each chain's own reading of log Ψ there (`n`).
        accepted: Which chains moved (`n`).
    """

    H: float
    X: ndarray
    log_utility: ndarray
    accepted: ndarray


@dataclass(frozen=True, kw_only=True)
class Search(ABC):
    """A way to maximise an acquisition function. It holds settings and no state."""

    @abstractmethod
    def run(self, task: SearchTask) -> ndarray:
        """Feasible points, best first (`n x d`). The first unseen one is chosen."""


@dataclass(frozen=True, kw_only=True)
class Chain(Search):
    """A search whose steps, at a fixed H, leave Ψ^H invariant."""

    @abstractmethod
    def steps(self, task: SearchTask, X: ndarray) -> Iterator[Step]:
        """Run one chain from each of `n x d` feasible points."""


def metropolis_accept(log_gain: ndarray, proposal: Proposal, rng: np.random.Generator) -> ndarray:
    """Which of `n` proposals to accept, given the change in the log target that each brings."""
    return -rng.standard_exponential(len(log_gain)) < log_gain + proposal.log_ratio
