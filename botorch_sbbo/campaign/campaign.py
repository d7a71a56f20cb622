"""Ask for points and tell their results."""

import os
import secrets
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, Literal, Self

import pandas as pd
from botorch.exceptions import InputDataError
from botorch.models.model import Model
from numpy import ndarray

from botorch_sbbo._limits import MAX_OBSERVATIONS, check_limit
from botorch_sbbo._random import derive_seed
from botorch_sbbo.campaign.best import best_observed, best_predicted, shows_noise
from botorch_sbbo.campaign.evaluation import Objective, evaluator
from botorch_sbbo.campaign.history import check_parameter_names, history_frame
from botorch_sbbo.campaign.lease import lease
from botorch_sbbo.campaign.ledger import Ledger, with_status
from botorch_sbbo.campaign.loop import Loop
from botorch_sbbo.campaign.modeling import Modeler
from botorch_sbbo.campaign.progress import progress_bar
from botorch_sbbo.campaign.results import cancel_pending, enter_results
from botorch_sbbo.campaign.storage import Storage
from botorch_sbbo.campaign.suggestion import Suggester
from botorch_sbbo.campaign.table import read_table
from botorch_sbbo.campaign.trial import Trial, check_count, checked_outcome
from botorch_sbbo.exceptions import NoResultsError
from botorch_sbbo.models.registry import SurrogateFactory
from botorch_sbbo.search import Search
from botorch_sbbo.search.registry import get_search
from botorch_sbbo.space import Space
from botorch_sbbo.space.constraints import Point


class Campaign:
    """An optimisation of one outcome over a space, in memory or in a file.

    Args:
        space: The parameters and their constraints.
        direction: Whether lower or higher values are better.
        surrogate: A name, or a factory called as `factory(train_X, train_Y, train_Yvar=...,
            space=...)` that returns a BoTorch model.
        search: A name, or a configured search.
        n_initial: How many points are random before the surrogate takes over.
        noisy: Whether `best_point` and `best_value` come from the posterior instead of the
            best observation. By default they do once a variance is told, or a point has given
            two different values.
        replicates: Whether a point may be suggested more than once.
        seed: Reproduces the campaign. By default the stored one is used, or else a new one.
        storage: An SQLite file to create or resume. Every change is on disk before the call
            that makes it returns.
    """

    def __init__(
        self,
        space: Space,
        direction: Literal["minimize", "maximize"] = "minimize",
        *,
        surrogate: str | SurrogateFactory = "auto",
        search: str | Search = "auto",
        n_initial: int = 5,
        noisy: bool | None = None,
        replicates: bool = False,
        seed: int | None = None,
        storage: str | os.PathLike | None = None,
    ) -> None:
        if not isinstance(space, Space):
            raise InputDataError(f"`space` must be a Space, not a {type(space).__name__}.")
        if direction not in ("minimize", "maximize"):
            raise InputDataError(f"`direction` must be 'minimize' or 'maximize': {direction!r}.")
        check_parameter_names(space)
        check_count(n_initial, "n_initial")
        derive_seed(seed)  # raises unless it is an integer or None
        self._maximize, self._noisy = direction == "maximize", noisy

        def suggester(ledger: Ledger, seed: int) -> Suggester:
            modeler, chosen = Modeler(ledger, surrogate, seed), get_search(search)
            return Suggester(ledger, modeler, chosen, self._maximize, n_initial, replicates, seed)

        chosen_seed = secrets.randbits(32) if seed is None else int(seed)
        # A mistake in the set-up leaves no file behind; an existing file's points may be needed
        # to find feasible ones.
        is_new = not (isinstance(storage, str | os.PathLike) and os.path.isfile(storage))
        if is_new:
            suggester(Ledger(space, None), chosen_seed).rehearse()
        file = None if storage is None else Storage(storage, space, direction, chosen_seed)
        self._ledger = Ledger(space, file)
        self._suggester = suggester(
            self._ledger, file.seed if file and seed is None else chosen_seed
        )
        if not is_new:
            self._suggester.rehearse()

    @property
    def space(self) -> Space:
        """The space that is searched."""
        return self._ledger.space

    @property
    def direction(self) -> Literal["minimize", "maximize"]:
        """Whether lower or higher values are better."""
        return "maximize" if self._maximize else "minimize"

    @property
    def seed(self) -> int:
        """The seed in use."""
        return self._suggester.seed

    def ask(self, n: int = 1) -> list[Point]:
        """`n` feasible points to evaluate, which stay pending until told or cancelled.

        If fewer are left, those are returned with a warning.

        Raises:
            SpaceExhaustedError: If no point is left.
        """
        check_count(n, "n")
        return self._points(self._suggester.ask(int(n)))

    def tell(
        self,
        point: Mapping[str, Any],
        value: float | None,
        *,
        variance: float | None = None,
        reason: str | None = None,
    ) -> None:
        """Record the result at a point, whether or not it was asked for.

        Args:
            point: A value for each parameter.
            value: The outcome. None or NaN is a failure, and the point is not suggested again.
            variance: The variance of the outcome's noise, if it is known.
            reason: Why it failed, for the history.
        """
        enter_results(
            self._ledger, self._row(point)[None], [checked_outcome(value, variance, reason)]
        )

    def add_results(
        self, table: pd.DataFrame, *, value: str = "value", variance: str | None = None
    ) -> int:
        """Record a table of results: all of them, or none if a cell is unclear.

        A row with the point and value of a recorded result is skipped, so a growing
        spreadsheet can be added again and again.

        Args:
            table: A column for each parameter, in any order. Other columns are ignored.
            value: The column of outcomes. A cell that reads "failed" is a failure.
            variance: The column of known noise variances.

        Returns:
            The number of results that were new.
        """
        rows, outcomes = read_table(table, self.space, value, variance)
        return enter_results(self._ledger, rows, outcomes, skip_known=True)

    def cancel(self, point: Mapping[str, Any]) -> None:
        """Withdraw a pending point. It costs no budget, and may be suggested again."""
        cancel_pending(self._ledger, self._row(point))

    def run(
        self,
        objective: Objective,
        budget: int,
        *,
        executor: Executor | None = None,
        n_parallel: int | None = None,
        progress: bool = True,
        max_initial_failures: int = 5,
    ) -> Self:
        """Ask, evaluate and tell until the campaign holds `budget` evaluations.

        Any exception that ends the run, `KeyboardInterrupt` included, carries this campaign as
        its attribute `campaign`.

        Args:
            objective: Maps a point to a number. If it raises, or returns None or NaN, the trial
                has failed and the run goes on.
            budget: The number of evaluations in all, with earlier and failed ones.
            executor: Where evaluations run. By default here, or in threads if `n_parallel` > 1.
            n_parallel: How many are in flight at once. By default, the size of a standard pool.
            progress: Whether to show a progress bar.
            max_initial_failures: The run stops if it begins with this many failures.

        Raises:
            ObjectiveError: If the first evaluations all fail. Its cause is the first exception.
        """
        check_count(budget, "budget")
        check_count(max_initial_failures, "max_initial_failures")
        check_limit(budget, MAX_OBSERVATIONS, "evaluations", "Lower the budget.")
        ledger, suggester = self._ledger, self._suggester
        with (
            evaluator(objective, executor, n_parallel) as (submit, width),
            lease(ledger.storage) as token,
            progress_bar(ledger, budget, self._maximize, show=progress) as report,
        ):
            loop = Loop(
                ledger, suggester, submit, token, budget, width, max_initial_failures, report
            )
            try:
                loop.run()
            except BaseException as error:
                error.campaign = self  # type: ignore[attr-defined]
                error.add_note(
                    "The results so far are in this exception's `campaign` "
                    "(`sys.last_value.campaign` at a prompt or in a notebook)."
                )
                raise
        return self

    @property
    def history(self) -> pd.DataFrame:
        """A row for each trial: the parameters, then `value`, `status`, `value_variance`,
        `generation_method` and `status_reason`."""
        return history_frame(self._ledger)

    @property
    def pending(self) -> list[Point]:
        """The points that await a result."""
        return self._points(with_status(self._ledger.trials(), "pending"))

    @property
    def model(self) -> Model:
        """The surrogate, fitted to all results so far."""
        completed = with_status(self._ledger.trials(), "completed")
        if not completed:
            raise NoResultsError("There is no result to fit a model to. Tell one first.")
        return self._suggester.modeler.fitted(completed)

    @property
    def best_point(self) -> Point:
        """The feasible point with the best observation, or `recommend`'s if there is noise."""
        return self._best(by_posterior=self._is_noisy())[0]

    @property
    def best_value(self) -> float:
        """The value observed at `best_point`, or its posterior mean if there is noise."""
        return self._best(by_posterior=self._is_noisy())[1]

    def recommend(self) -> tuple[Point, float]:
        """The evaluated feasible point with the best posterior mean, and that mean."""
        return self._best(by_posterior=True)

    def __repr__(self) -> str:
        trials, best = self._ledger.trials(), best_observed(self._ledger, self._maximize)
        counts = [f"{len(with_status(trials, s))} {s}" for s in ("completed", "failed", "pending")]
        observed = f", best observed {best[1]:.6g}" if best else ""
        return f"<Campaign to {self.direction}: {', '.join(counts)}{observed}>"

    def _is_noisy(self) -> bool:
        return shows_noise(self._ledger) if self._noisy is None else self._noisy

    def _best(self, *, by_posterior: bool) -> tuple[Point, float]:
        if by_posterior:
            best = best_predicted(self._ledger, self._suggester.modeler, self._maximize)
        else:
            best = best_observed(self._ledger, self._maximize)
        if best is None:
            raise NoResultsError("No feasible point has a result yet. Tell one first.")
        return self._points([best[0]])[0], best[1]

    def _points(self, trials: list[Trial]) -> list[Point]:
        return self.space._points(self._ledger.rows(trials))

    def _row(self, point: Mapping[str, Any]) -> ndarray:
        return self.space.encode([point.to_dict() if isinstance(point, pd.Series) else point])[
            0
        ].numpy()
