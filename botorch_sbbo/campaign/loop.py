"""The evaluation loop: keep points in flight until the budget is spent, and lose no result."""

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace

from botorch.exceptions import OptimizationWarning

from botorch_sbbo.campaign.evaluation import Submit, interruption, outcome_of
from botorch_sbbo.campaign.lease import is_alive
from botorch_sbbo.campaign.ledger import Ledger, with_status
from botorch_sbbo.campaign.suggestion import Suggester
from botorch_sbbo.campaign.trial import Outcome, Trial
from botorch_sbbo.exceptions import ObjectiveError, SpaceExhaustedError, StorageError
from botorch_sbbo.space.constraints import Point


@dataclass
class Loop:
    """One run of a campaign.

    Attributes:
        token: The run's lease, which marks the trials that it has in flight.
        report: Called after results are recorded.
    """

    ledger: Ledger
    suggester: Suggester
    submit: Submit
    token: str
    budget: int
    n_parallel: int
    max_initial_failures: int
    report: Callable[[], None]
    _in_flight: dict[Future, Trial] = field(default_factory=dict)
    _failures: list[tuple[Outcome, BaseException | None]] = field(default_factory=list)
    _has_news: threading.Event = field(default_factory=threading.Event)
    _has_succeeded: bool = False
    _exhaustion: SpaceExhaustedError | None = None

    def run(self) -> None:
        """Evaluate until the budget or the space runs out."""
        try:
            try:
                self._evaluate_all()
            except Exception as error:
                # Evaluations under way have been paid for, so they are waited for.
                while self._in_flight:
                    for future in self._done(block=True):
                        self._rescue(future, error)
                        self._in_flight.pop(future, None)
                raise
        except (KeyboardInterrupt, SystemExit) as stop:
            for future in list(self._in_flight):
                if not future.cancel():
                    self._rescue_when_done(future, stop)
            raise
        self._warn_if_short()

    def _evaluate_all(self) -> None:
        while True:
            # Results are collected between suggestions, so none waits for more than one fit.
            has_started = self._may_start() and self._start_next()
            if not self._in_flight:
                break
            done = self._done(block=not has_started)
            for future in done:
                if (error := interruption(future)) is not None:
                    raise error
                self._record(future)
            if done:
                self.report()
        has_results = bool(with_status(self.ledger.trials(), "completed"))
        if self._failures and (self._looks_broken() or not has_results):
            outcome, cause = self._failures[0]
            raise ObjectiveError(
                f"The first {len(self._failures)} evaluations all failed, the first of them with: "
                f"{outcome.reason}\nMend the objective, or raise `max_initial_failures`."
            ) from cause

    def _done(self, *, block: bool) -> list[Future]:
        # `concurrent.futures.wait` would hang on futures that a shutdown has cancelled.
        while True:
            self._has_news.clear()
            done = [future for future in self._in_flight if future.done()]
            if done or not block:
                return done
            self._has_news.wait(1.0)  # on Windows, Ctrl-C cannot end a wait without a timeout

    def _looks_broken(self) -> bool:
        return not self._has_succeeded and len(self._failures) >= self.max_initial_failures

    def _may_start(self) -> bool:
        return len(self._in_flight) < self.n_parallel and not self._looks_broken()

    def _start_next(self) -> bool:
        trial = self._adopt_orphan() or self._ask()
        if trial is not None:
            future = self.submit(self._point(trial))
            self._in_flight[future] = trial
            future.add_done_callback(lambda _: self._has_news.set())
        return trial is not None

    def _ask(self) -> Trial | None:
        try:
            asked = self.suggester.ask(1, runner=self.token, budget=self.budget)
        except SpaceExhaustedError as error:
            self._exhaustion = error
            return None
        return asked[0] if asked else None

    def _adopt_orphan(self) -> Trial | None:
        """Take over a trial that was in flight when its run ended, if the budget has room."""
        if not self._orphans(self.ledger.trials()):
            return None
        with self.ledger.edit() as trials:
            orphans = self._orphans(trials)
            spent = sum(trial.status != "cancelled" for trial in trials) - len(orphans)
            for orphan in orphans if spent < self.budget else ():
                if not self.ledger.feasible([orphan]):
                    reason = "It breaks a constraint that has changed since it was suggested."
                    trials[orphan.number] = replace(orphan, status="cancelled", reason=reason)
                    continue
                trials[orphan.number] = replace(orphan, runner=self.token)
                return trials[orphan.number]
        return None

    def _orphans(self, trials: list[Trial]) -> list[Trial]:
        pending = with_status(trials, "pending")
        others = {trial.runner for trial in pending if trial.runner} - {self.token}
        dead = {token for token in others if not is_alive(self.ledger.storage, token)}
        return [trial for trial in pending if trial.runner in dead]

    def _record(self, future: Future) -> None:
        outcome, trial = outcome_of(future), self._in_flight[future]
        with self.ledger.edit() as trials:
            current = trials[trial.number]
            if not current.is_finished:
                trials[trial.number] = current.finished(outcome, self.token)
            elif current.runner != self.token:
                # Someone else has reported on this point meanwhile. Both results are real.
                trials.append(replace(trial, number=len(trials)).finished(outcome, self.token))
        del self._in_flight[future]
        if outcome.value is not None:
            self._has_succeeded = True
        elif not self._has_succeeded:
            self._failures.append((outcome, None if self._failures else future.exception()))

    def _rescue(self, future: Future, error: BaseException) -> None:
        """Record a result although the run is ending, or else write it on the `error`."""
        if interruption(future) is None:
            try:
                self._record(future)
            except StorageError:
                point, value = self._point(self._in_flight[future]), outcome_of(future).value
                error.add_note(f"Not saved. Enter it with: campaign.tell({point}, {value})")

    def _rescue_when_done(self, future: Future, stop: BaseException) -> None:
        def rescue(future: Future) -> None:
            # Ctrl-C also reaches an objective's subprocesses, so a failure now proves nothing.
            if interruption(future) is None and outcome_of(future).value is not None:
                self._rescue(future, stop)

        future.add_done_callback(rescue)

    def _warn_if_short(self) -> None:
        trials = self.ledger.trials()
        spent = sum(trial.is_finished for trial in trials)
        by_hand = sum(trial.runner is None for trial in with_status(trials, "pending"))
        if spent < self.budget and (self._exhaustion or by_hand):
            reason = self._exhaustion or (
                f"{by_hand} points from `ask` are pending, and count towards the budget until "
                "they are told or cancelled."
            )
            message = f"Stopped after {spent} of {self.budget} evaluations. {reason}"
            warnings.warn(message, OptimizationWarning, stacklevel=5)

    def _point(self, trial: Trial) -> Point:
        return self.ledger.space._points(trial.row[None])[0]
