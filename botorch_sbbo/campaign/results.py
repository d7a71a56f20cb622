"""Entering results that are reported by point, and not by trial."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from botorch.exceptions import InputDataError, InputDataWarning
from numpy import ndarray

from botorch_sbbo.campaign.ledger import Ledger, with_status
from botorch_sbbo.campaign.trial import Outcome, Trial

# Real values closer than this share of their range are one point, as after a trip through text.
_REAL_TOLERANCE = 1e-6


def enter_results(
    ledger: Ledger, rows: ndarray, outcomes: Sequence[Outcome], *, skip_known: bool = False
) -> int:
    """Finish the pending trial at each of `n x d` points, or add one. Returns how many.

    With `skip_known`, each result that the ledger holds cancels one equal result among these.
    """
    with ledger.edit() as trials:
        known = _Finder(ledger, with_status(trials, "completed", "failed") if skip_known else [])
        pending = _Finder(ledger, with_status(trials, "pending"))
        entered = []
        for row, outcome in zip(rows, outcomes, strict=True):
            if known.take(row, outcome):
                continue
            trial = pending.take(row) or Trial(len(trials), row, "external")
            trials[trial.number : trial.number + 1] = [trial.finished(outcome)]
            entered.append(trial)
    if infeasible := len(entered) - len(ledger.feasible(entered)):
        warnings.warn(
            f"{infeasible} of the results break the space's constraints. The surrogate learns "
            "from them, but they are never reported as the best.",
            InputDataWarning,
            stacklevel=3,
        )
    return len(entered)


def cancel_pending(ledger: Ledger, row: ndarray) -> None:
    """Cancel the pending trial at the `d` encoded values `row`."""
    with ledger.edit() as trials:
        trial = _Finder(ledger, with_status(trials, "pending")).take(row)
        if trial is None:
            raise InputDataError(
                f"{ledger.space._points(row[None])[0]} is not pending. `campaign.pending` lists "
                "the points that can be cancelled."
            )
        trials[trial.number] = replace(trial, status="cancelled")


class _Finder:
    """Hands out each of some trials at most once, by its point."""

    def __init__(self, ledger: Ledger, trials: list[Trial]) -> None:
        self._grid = ledger.space._grid
        self._trials = trials
        self._positions = self._grid.positions(ledger.rows(trials))
        self._is_free = np.ones(len(trials), bool)

    def take(self, row: ndarray, outcome: Outcome | None = None) -> Trial | None:
        if not self._trials:
            return None
        gaps = np.abs(self._positions - self._grid.positions(row)).max(1)
        for index in np.flatnonzero(self._is_free & (gaps <= _REAL_TOLERANCE)):
            if outcome is None or _is_same(self._trials[index].value, outcome.value):
                self._is_free[index] = False
                return self._trials[index]
        return None


def _is_same(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return math.isclose(first, second, rel_tol=1e-10)
