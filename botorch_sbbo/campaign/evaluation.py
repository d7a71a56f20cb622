"""Starting evaluations on an executor, and reading what became of them."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from functools import partial
from typing import Any

from botorch.exceptions import InputDataError

from botorch_sbbo.campaign.trial import Outcome, check_count, checked_outcome, describe_error
from botorch_sbbo.space.constraints import Point

Objective = Callable[[Point], Any]
Submit = Callable[[Point], Future]


@contextmanager
def evaluator(
    objective: Objective, executor: Executor | None, n_parallel: int | None
) -> Iterator[tuple[Submit, int]]:
    """A function that starts evaluating a point, and how many may be in flight."""
    if not callable(objective):
        raise InputDataError(f"The objective must be a function of a point, not {objective!r}.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputDataError(
            f"`executor` must be a concurrent.futures.Executor, not {executor!r}. "
            "For Dask, pass `client.get_executor(pure=False)`."
        )
    if n_parallel is None:
        n_parallel = 1 if executor is None else getattr(executor, "_max_workers", None)
        if n_parallel is None:
            raise InputDataError("Give `n_parallel`: how many evaluations the executor may run.")
    check_count(n_parallel, "n_parallel")
    if type(executor) is ProcessPoolExecutor:
        _check_picklable(objective)
        objective = partial(_call_with_picklable_errors, objective)
    if executor is not None:
        yield (lambda point: executor.submit(objective, point)), n_parallel
    elif n_parallel == 1:
        yield partial(_evaluate_here, objective), 1
    else:
        threads = ThreadPoolExecutor(n_parallel)
        try:
            yield (lambda point: threads.submit(objective, point)), n_parallel
        finally:
            threads.shutdown(wait=False)


def interruption(future: Future) -> BaseException | None:
    """What cut a done evaluation short through no fault of its point, if anything did."""
    if future.cancelled():
        return CancelledError("An evaluation was cancelled.")
    error = future.exception()
    is_points_fault = isinstance(error, Exception) and not isinstance(
        error, BrokenExecutor | CancelledError
    )
    return None if is_points_fault else error


def outcome_of(future: Future) -> Outcome:
    """The outcome of a done evaluation that had no `interruption`."""
    if (error := future.exception()) is not None:
        return Outcome(None, reason=describe_error(error))
    try:
        outcome = checked_outcome(future.result())
    except InputDataError as unusable:
        return Outcome(None, reason=str(unusable))
    if outcome.value is None:
        return Outcome(None, reason=f"The objective returned {future.result()}.")
    return outcome


def _evaluate_here(objective: Objective, point: Point) -> Future:
    future: Future = Future()
    try:
        future.set_result(objective(point))
    except Exception as error:
        future.set_exception(error)
    return future


def _check_picklable(objective: Objective) -> None:
    try:
        pickle.dumps(objective)
    except Exception as error:
        raise InputDataError(
            f"The objective cannot be sent to another process ({describe_error(error)}). "
            "Define it at the top level of a module, or use threads."
        ) from None


def _call_with_picklable_errors(objective: Objective, point: Point) -> Any:
    """An exception that cannot be unpickled would break the whole pool."""
    try:
        return objective(point)
    except Exception as error:
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            raise RuntimeError(describe_error(error)) from error
        raise
