"""The trials of a campaign, kept in step with its file if it has one."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy import ndarray

from botorch_sbbo.campaign.storage import Storage
from botorch_sbbo.campaign.trial import Trial
from botorch_sbbo.exceptions import StorageError
from botorch_sbbo.space import Space


class Lock:
    """A re-entrant lock that does not keep its owner from being copied or pickled."""

    def __init__(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: Any) -> None:
        self._lock.release()

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), ()


class Ledger:
    """Trials in order, which threads and processes change in atomic steps.

    Only what others have written since the last look is read from the file.
    """

    def __init__(self, space: Space, storage: Storage | None) -> None:
        self.space = space
        self.storage = storage
        self._trials: list[Trial] = []
        self._revision = 0
        self._is_feasible: list[bool] = []
        self._lock = Lock()

    def trials(self) -> list[Trial]:
        """Every trial, as of now."""
        with self._lock:
            if self.storage is not None:
                with self.storage.transaction(write=False) as db:
                    self._apply(*self.storage.read(db, self._revision))
            return list(self._trials)

    @contextmanager
    def edit(self) -> Iterator[list[Trial]]:
        """The trials, to append to or replace. Changes are committed together or not at all.

        Everyone else waits for the block, so it must be brief.
        """
        with self._lock:
            if self.storage is None:
                draft = list(self._trials)
                yield draft
                self._trials = draft
                return
            with self.storage.transaction(write=True) as db:
                self._apply(*self.storage.read(db, self._revision))
                old, draft = self._trials, list(self._trials)
                yield draft
                changed = [t for t in draft if t.number >= len(old) or t is not old[t.number]]
                self.storage.write(db, changed, self._revision + 1)
            self._apply(changed, self._revision + bool(changed))

    def rows(self, trials: Iterable[Trial]) -> ndarray:
        """The `n x d` encoded points of `trials`."""
        return np.array([trial.row for trial in trials]).reshape(-1, len(self.space))

    def feasible(self, trials: list[Trial]) -> list[Trial]:
        """Those of `trials` that satisfy the constraints; one told by hand may not."""
        with self._lock:
            if unchecked := self._trials[len(self._is_feasible) :]:
                self._is_feasible += self.space._region.rules.hold(self.rows(unchecked)).tolist()
            return [trial for trial in trials if self._is_feasible[trial.number]]

    def _apply(self, changed: list[Trial], revision: int) -> None:
        # The revision moves last, so that a step cut short by Ctrl-C is simply read again.
        for trial in changed:
            if trial.number > len(self._trials):
                raise StorageError(
                    f"Trial {len(self._trials)} was deleted from the campaign's file. "
                    "Restore it from a backup."
                )
            self._trials[trial.number : trial.number + 1] = [trial]
        self._revision = revision


def with_status(trials: Iterable[Trial], *statuses: str) -> list[Trial]:
    """Those of `trials` that have one of `statuses`."""
    return [trial for trial in trials if trial.status in statuses]


def not_cancelled(trials: Iterable[Trial]) -> list[Trial]:
    """The trials that count towards a budget, and whose points are taken."""
    return [trial for trial in trials if trial.status != "cancelled"]
