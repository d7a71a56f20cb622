"""Choosing the points of a batch one after another."""

import warnings

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.thompson_sampling import PathwiseThompsonSampling
from botorch.exceptions import (
    BotorchTensorDimensionError,
    InputDataError,
    OptimizationWarning,
    UnsupportedError,
)
from numpy import ndarray
from torch import Tensor

from botorch_sbbo._compat import add_pending, unwrapped
from botorch_sbbo.acquisition.stock import as_improvement
from botorch_sbbo.exceptions import SpaceExhaustedError
from botorch_sbbo.search.base import Search
from botorch_sbbo.search.target import Target
from botorch_sbbo.search.task import SearchTask, Terrain, check_some_value
from botorch_sbbo.search.trace import SearchTrace
from botorch_sbbo.space.domain import find_new_points

_PROBES = 8
_LAST_RESORT_POINTS = 256


class BatchBuilder:
    """Runs a search for each point, with the points before it pending.

    Args:
        acq_function: A working copy, which is changed.
        terrain: The feasible set.
        like: A tensor of the dtype and device that the function takes.
        max_batch_size: The most points in one call.
        trace: Where to record steps, if anywhere.
    """

    def __init__(
        self,
        acq_function: AcquisitionFunction,
        terrain: Terrain,
        like: Tensor,
        max_batch_size: int,
        trace: SearchTrace | None,
    ) -> None:
        self._acq_function, self._terrain, self._trace = acq_function, terrain, trace
        self._like, self._max_batch_size = like, max_batch_size
        probes = self._tensor(terrain.random_points[:_PROBES])
        try:
            # The first call freezes the draws of a Monte Carlo function.
            acq_function(probes[:1, None])
        except (RuntimeError, IndexError, BotorchTensorDimensionError) as error:
            raise InputDataError(
                f"The acquisition function failed on a {like.dtype} point with {probes.shape[1]} "
                f"columns: {error} Check that the candidates match the model's training inputs."
            ) from error
        self._shortcut = as_improvement(acq_function, probes)

    def build(
        self, search: Search, q: int, pending: ndarray, avoid: ndarray | None
    ) -> tuple[Tensor, Tensor]:
        """Up to `q` points (`q x d`) and their values (`q`). `avoid` is None to allow repeats."""
        values, n_given = [], len(pending)
        for candidate in range(q):
            seen = pending[:0] if avoid is None else np.concatenate([avoid, pending])
            task, reporter = self._task(pending, seen, candidate)
            try:
                point = self._first_unseen(search.run(task), task, seen)
            except SpaceExhaustedError:
                if not candidate:
                    raise
                break
            values.append(reporter.evaluate(point)[0])
            pending = np.concatenate([pending, point])
        return self._tensor(pending[n_given:]), self._tensor(np.array(values))

    def _task(self, pending: ndarray, seen: ndarray, candidate: int) -> tuple[SearchTask, Target]:
        """The search for one point, and the caller's function, which reports its value."""
        knows_pending = candidate == 0 or self._add_pending(pending[-1:], warn=candidate == 1)
        domain = self._terrain.domain
        settings = (domain, domain.keys(seen), self._like, self._max_batch_size)
        target = judge = reporter = Target(self._acq_function, *settings)
        if self._shortcut is not None:
            self._shortcut.set_X_pending(self._tensor(pending) if len(pending) else None)
            target = Target(self._shortcut, *settings)
            judge = reporter if knows_pending else target
        task = SearchTask(self._terrain, target, judge, len(pending), self._trace, candidate)
        return task, reporter

    def _add_pending(self, point: ndarray, warn: bool) -> bool:
        """Tell the function of the last point chosen (`1 x d`); False if it cannot be told."""
        if isinstance(inner := unwrapped(self._acq_function), PathwiseThompsonSampling):
            # It ignores pending points, and spreads a batch by giving each point its own path.
            inner.redraw(batch_size=1)
        try:
            add_pending(self._acq_function, self._tensor(point))
        except UnsupportedError:
            if warn and self._shortcut is None:
                warnings.warn(
                    f"{type(self._acq_function).__name__} ignores pending points, so the batch is "
                    "just its best points. A Monte Carlo acquisition function spreads them out.",
                    OptimizationWarning,
                    stacklevel=5,
                )
            return False
        return True

    def _first_unseen(self, ranked: ndarray, task: SearchTask, seen: ndarray) -> ndarray:
        """The first unseen row of `ranked` (`1 x d`), else the best unseen point to be found."""
        ranked = ranked[task.target.is_unseen(ranked)]
        if len(ranked):
            return ranked[:1]
        points = find_new_points(task.domain, _LAST_RESORT_POINTS, seen, task.rng)
        values = task.judge.evaluate(points)
        check_some_value(values)
        return points[values.argmax(), None]

    def _tensor(self, X: ndarray) -> Tensor:
        return torch.from_numpy(X).to(self._like)
