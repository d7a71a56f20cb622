"""Choosing the next points: at random at first, then by the surrogate."""

import warnings
from dataclasses import dataclass

import numpy as np
import torch
from botorch.exceptions import InputDataError, UnsupportedError
from botorch.models.model import Model
from numpy import ndarray

from botorch_sbbo._random import derive_seed, seeded
from botorch_sbbo.acquisition import default_acquisition
from botorch_sbbo.campaign.ledger import Ledger, not_cancelled, with_status
from botorch_sbbo.campaign.modeling import Modeler
from botorch_sbbo.campaign.trial import Outcome, Trial, describe_error
from botorch_sbbo.exceptions import (
    FallbackWarning,
    InfeasibleSpaceError,
    NoFeasiblePointError,
    SizeLimitError,
    SpaceExhaustedError,
)
from botorch_sbbo.search import GibbsSearch, Search, optimize_acqf_sbbo
from botorch_sbbo.space import Batched, Space

# Mistakes in the set-up, which would recur on any data. A fallback would only hide them.
_MISTAKES = (
    *(ImportError, TypeError, NameError, AttributeError, NotImplementedError),
    *(UnsupportedError, SizeLimitError, InfeasibleSpaceError),
)
_REHEARSAL_POINTS = 5


@dataclass(frozen=True)
class Suggester:
    """Adds pending trials to a ledger that others may be adding to as well."""

    ledger: Ledger
    modeler: Modeler
    search: Search
    maximize: bool
    n_initial: int
    replicates: bool
    seed: int

    def ask(self, n: int, *, runner: str | None = None, budget: int | None = None) -> list[Trial]:
        """Up to `n` new pending trials: fewer if the space or the `budget` runs out.

        Nothing is locked while points are chosen. One that another process took in the meantime
        is dropped, and chosen again.
        """
        asked: list[Trial] = []
        while True:
            seen = self.ledger.trials()
            wanted = n - len(asked)
            if budget is not None:
                wanted = min(wanted, budget - len(not_cancelled(seen)))
            if wanted <= 0:
                return asked
            try:
                with self.modeler.lock:
                    rows, methods = self._suggest(seen, wanted)
            except SpaceExhaustedError:
                if asked:
                    return asked
                raise
            added = self._add(rows, methods, len(seen), runner, budget)
            asked += added
            if len(added) == len(rows) < wanted:
                return asked

    def rehearse(self) -> None:
        """Try the set-up on made-up outcomes, so that a mistake costs no evaluation."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                rows = self._sample(_REHEARSAL_POINTS, self.ledger.trials(), self.seed)
            except (SpaceExhaustedError, NoFeasiblePointError):
                return  # The user may yet tell a feasible point, from which others can be found.
            made_up = [Trial(i, r, "random").finished(Outcome(i)) for i, r in enumerate(rows)]
            try:
                if isinstance(self.search, GibbsSearch):  # only a posterior shows if it is Gaussian
                    self._optimize(self.modeler.fit(made_up), rows, [], 1, self.seed)
                elif self.modeler.builds_without_fitting:
                    self.modeler.build(made_up)
            except (*_MISTAKES, InputDataError):
                raise
            except Exception:
                return  # Numerical trouble with made-up data says nothing about real data.

    def _add(
        self, rows: ndarray, methods: list[str], n_seen: int, runner: str | None, budget: int | None
    ) -> list[Trial]:
        keys = self.ledger.space._region.keys
        with self.ledger.edit() as trials:
            taken = keys(self.ledger.rows(not_cancelled(trials[n_seen:])))
            room = len(rows) if budget is None else max(budget - len(not_cancelled(trials)), 0)
            added = [
                Trial(len(trials) + offset, rows[index], methods[index], runner=runner)
                for offset, index in enumerate(np.flatnonzero(~np.isin(keys(rows), taken))[:room])
            ]
            trials += added
        return added

    def _suggest(self, trials: list[Trial], n: int) -> tuple[ndarray, list[str]]:
        """Up to `n x d` points, and how each was chosen."""
        seed = derive_seed(self.seed, len(trials))
        completed = with_status(trials, "completed")
        n_random = self.n_initial - len(with_status(trials, "completed", "pending"))
        if n_random >= n or len(completed) < min(self.n_initial, 2):
            rows = self._sample(n, trials, seed)
            return rows, ["random"] * len(rows)
        if n_random > 0:
            first = self._sample(n_random, trials, seed)
            planned = [Trial(len(trials) + i, row, "random") for i, row in enumerate(first)]
            try:
                rest, methods = self._suggest(trials + planned, n - len(first))
            except SpaceExhaustedError:
                rest, methods = first[:0], []
            return np.concatenate([first, rest]), ["random"] * len(first) + methods
        observed = self.ledger.rows(self.ledger.feasible(completed) or completed)
        try:
            model = self.modeler.fitted(completed, with_status(trials, "failed"))
            rows = self._optimize(model, observed, trials, n, seed)
            return rows, ["model"] * len(rows)
        except (*_MISTAKES, SpaceExhaustedError):
            raise
        except Exception as error:
            reason = describe_error(error)
        warnings.warn(
            f"The surrogate failed ({reason}), so the next points are random. The history marks "
            "them as 'fallback'. If this recurs, choose another surrogate.",
            FallbackWarning,
            stacklevel=4,
        )
        rows = self._sample(n, trials, seed)
        return rows, [f"fallback: {reason}"] * len(rows)

    def _optimize(
        self, model: Model, observed: ndarray, trials: list[Trial], n: int, seed: int
    ) -> ndarray:
        pending = self._tensor(with_status(trials, "pending"))
        space = self.ledger.space
        if self.replicates and (failed := with_status(trials, "failed")):
            # Allowing repeats turns `X_avoid` off, so failed points need a constraint.
            keys = space._region.keys
            failed_keys = keys(self.ledger.rows(failed))
            has_not_failed = Batched(
                lambda X: torch.from_numpy(~np.isin(keys(X.numpy()), failed_keys))
            )
            space = Space(space.parameters, [*space.constraints, has_not_failed])
        with seeded(seed):
            acquisition = default_acquisition(
                model,
                torch.from_numpy(observed),
                maximize=self.maximize,
                X_pending=pending if len(pending) else None,
            )
            X, _ = optimize_acqf_sbbo(
                acquisition,
                n,
                space=space,
                X_avoid=self._tensor(not_cancelled(trials)),
                unique=not self.replicates,
                search=self.search,
                seed=seed,
            )
        return space._checked_rows(X, "candidates")

    def _sample(self, n: int, trials: list[Trial], seed: int) -> ndarray:
        """Up to `n x d` random new points, then replicates if they are allowed."""
        sample, tried = self.ledger.space.sample, self._tensor(not_cancelled(trials))
        if not self.replicates:
            return sample(n, X_avoid=tried, seed=seed).numpy()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Requested .* points")
            try:
                new = sample(n, X_avoid=tried, seed=seed).numpy()
            except SpaceExhaustedError:
                new = tried[:0].numpy()
            if len(new) == n:
                return new
            old = sample(n, X_avoid=self._tensor(with_status(trials, "failed")), seed=seed).numpy()
        return np.concatenate([new, old[np.arange(n - len(new)) % len(old)]])

    def _tensor(self, trials: list[Trial]) -> torch.Tensor:
        return torch.from_numpy(self.ledger.rows(trials))
