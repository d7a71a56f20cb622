"""The paper's Algorithm 1, and its Metropolis-within-Gibbs variant."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from botorch.exceptions import InputDataError, OptimizationWarning
from numpy import ndarray

from botorch_sbbo.acquisition.draws import utility_draws
from botorch_sbbo.search.base import Chain, Step, metropolis_accept
from botorch_sbbo.search.schedules import Schedule, check_choice, check_counts
from botorch_sbbo.search.task import SearchTask, check_some_value
from botorch_sbbo.space.moves import pick

_MAX_DRAWS_AT_ONCE = 2**20


@dataclass(frozen=True, kw_only=True)
class MetropolisSearch(Chain):
    """Algorithm 1 of the paper: H fresh posterior draws a proposal, and never a density.

    At large H the chain in practice ranks points by E[log u], which for EI is close to the
    probability of improvement. A larger `draws_per_copy` closes that gap.

    Args:
        n_chains: How many chains, each from a random point. The one that ends highest decides.
        schedule: The values of H, rounded to whole copies. The default is the paper's: from 1
            in steps of 250.
        steps_per_level: Proposals at each H. By default, the number of parameters.
        draws_per_copy: K. Each copy's utility is the mean of K draws; the target stays Ψ^H.
        burn_in: The share of the steps that `mode` and `best` ignore.
        estimate: `mode` takes each coordinate's most frequent value, `last` the last state,
            `best` the state of highest mean log utility. If that point is infeasible or seen,
            the best proposal that is neither takes its place.
        top_up: Whether the current point gets fresh draws for the copies that a rise in H adds.
            The printed algorithm keeps its mean as it is, so one lucky draw can freeze the chain.
    """

    n_chains: int = 1
    schedule: Schedule = Schedule("linear", 1.0, 2501.0, 11)
    steps_per_level: int | None = None
    draws_per_copy: int = 1
    burn_in: float = 0.5
    estimate: Literal["mode", "last", "best"] = "mode"
    top_up: bool = True

    def __post_init__(self) -> None:
        check_counts(
            n_chains=self.n_chains,
            steps_per_level=self.steps_per_level,
            draws_per_copy=self.draws_per_copy,
        )
        check_choice("estimate", self.estimate, ("mode", "last", "best"))
        if not 0 <= self.burn_in < 1:
            raise InputDataError(f"`burn_in` is a share, from 0 up to 1, not {self.burn_in!r}.")

    def run(self, task: SearchTask) -> ndarray:
        random = task.terrain.random_points
        check_some_value(task.target.evaluate(random))
        proposals: list[tuple[ndarray, ndarray]] = []
        steps = list(
            task.traced(self._steps(task, pick(random, self.n_chains, task.rng), proposals))
        )
        burnt = int(self.burn_in * len(steps))
        chain = steps[-1].log_utility.argmax()
        states = np.array([step.X[chain] for step in steps[burnt:]])
        if self.estimate == "mode":
            estimate = np.array([_mode(column) for column in states.T])
        elif self.estimate == "last":
            estimate = states[-1]
        else:
            estimate = states[np.argmax([step.log_utility[chain] for step in steps[burnt:]])]
        points, scores = (np.concatenate(part) for part in zip(*proposals[burnt:], strict=True))
        first = estimate[None][task.domain.rules.hold(estimate[None])]
        return np.concatenate([first, points[np.argsort(-scores, kind="stable")]])

    def steps(self, task: SearchTask, X: ndarray) -> Iterator[Step]:
        return self._steps(task, X, [])

    def _steps(
        self, task: SearchTask, X: ndarray, proposals: list[tuple[ndarray, ndarray]]
    ) -> Iterator[Step]:
        """The steps. Each also adds its proposed points and their scores to `proposals`."""
        repeats = self.steps_per_level or max(len(task.domain.grid.free), 1)
        levels = np.maximum(self.schedule.values().round(), 1).astype(int).repeat(repeats).tolist()
        mean_log_utility, move = self._mean_log_utility(task), task.terrain.move
        current = mean_log_utility(X, levels[0])
        for index, H in enumerate(levels):
            if self.top_up and index and (added := H - levels[index - 1]):
                current = current + (mean_log_utility(X, added) - current) * added / H
            proposal = move.propose(X, task.rng, self._columns(task, index, len(X)))
            proposed = np.where((proposal.log_ratio > -np.inf)[:, None], proposal.X, X)
            fresh = mean_log_utility(proposed, H)
            proposals.append((proposed, fresh))
            accepted = metropolis_accept(H * (fresh - current), proposal, task.rng)
            move.adapt(proposal, accepted)
            X, current = (
                np.where(accepted[:, None], proposed, X),
                np.where(accepted, fresh, current),
            )
            yield Step(H, X, current, accepted)

    def _columns(self, task: SearchTask, index: int, n: int) -> ndarray | None:
        """The column on which each of `n` chains acts at step `index`; None for a random one."""
        return None

    def _mean_log_utility(self, task: SearchTask) -> Callable[[ndarray, int], ndarray]:
        """The paper's v: maps `n x d` points and H to the mean log utility of H copies (`n`)."""
        target, K = task.target, self.draws_per_copy
        draw = utility_draws(target.acq_function, target.tensor(task.terrain.random_points[:16]))
        if draw is None:
            warnings.warn(
                f"{type(target.acq_function).__name__} has no positive utility to draw, so the "
                "chain runs on its own value. search='annealed' suits it better.",
                OptimizationWarning,
                stacklevel=2,
            )
            task.calibrate(task.terrain.random_points)
            return lambda X, H: target.log_utility(X)

        def mean_log_utility(X: ndarray, H: int) -> ndarray:
            points, total = target.tensor(X), np.zeros(len(X))
            at_once = max(_MAX_DRAWS_AT_ONCE // (K * len(X) * (1 + task.n_pending)), 1)
            for done in range(0, H, at_once):
                copies = draw(points, K * min(at_once, H - done))
                if K > 1:
                    copies = copies.unflatten(0, (K, -1)).logsumexp(0) - math.log(K)
                total += copies.sum(0).cpu().numpy()
            return np.nan_to_num(total / H, nan=-1e100, neginf=-1e100)

        return mean_log_utility


@dataclass(frozen=True, kw_only=True)
class MetropolisWithinGibbsSearch(MetropolisSearch):
    """`MetropolisSearch` with a systematic scan: each step acts on the next parameter in turn."""

    def _columns(self, task: SearchTask, index: int, n: int) -> ndarray | None:
        free = task.domain.grid.free
        return np.full(n, free[index % len(free)]) if len(free) else None


def _mode(values: ndarray) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]
