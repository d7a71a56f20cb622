"""The default search."""

from dataclasses import dataclass

import numpy as np
from botorch.exceptions import InputDataError
from numpy import ndarray

from botorch_sbbo.search.annealed import AnnealedSearch
from botorch_sbbo.search.base import Search
from botorch_sbbo.search.schedules import Schedule
from botorch_sbbo.search.task import SearchTask, check_some_value
from botorch_sbbo.space.domain import remaining

_EXACT_BUDGET = 2**16
_THOROUGH = AnnealedSearch(n_chains=32, schedule=Schedule("geometric", 4.0, 150.0, 160))


@dataclass(frozen=True, kw_only=True)
class AutoSearch(Search):
    """Tries every point where that is about as cheap as annealing, and anneals otherwise.

    Args:
        max_enumerated: The most feasible points that are all tried; of a pool, ten times as many.
    """

    max_enumerated: int = 10_000

    def __post_init__(self) -> None:
        if not isinstance(self.max_enumerated, int) or self.max_enumerated < 0:
            raise InputDataError(f"`max_enumerated` must be a count, not {self.max_enumerated!r}.")

    def run(self, task: SearchTask) -> ndarray:
        everything = task.terrain.listed(self.max_enumerated)
        if everything is None:
            return (_THOROUGH if task.is_thorough else AnnealedSearch()).run(task)
        points = remaining(task.domain, everything, task.target.seen_keys)
        # The caller's function gets dearer with every pending point, so the shortcut screens.
        affordable = max(_EXACT_BUDGET // (1 + task.n_pending) ** 2, 8)
        if task.judge is not task.target and len(points) > affordable:
            points = points[np.argsort(-task.target.evaluate(points))[:affordable]]
        values = task.judge.evaluate(points)
        check_some_value(values)
        return points[values.argmax(), None]
