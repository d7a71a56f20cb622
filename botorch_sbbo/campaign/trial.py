"""One evaluation of one point, from the time it is asked for."""

import math
import reprlib
import time
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Literal, NamedTuple

from botorch.exceptions import InputDataError
from numpy import ndarray

Status = Literal["pending", "completed", "failed", "cancelled"]


class Outcome(NamedTuple):
    """A measured value with its noise variance if known, or no value and the reason why."""

    value: float | None
    variance: float | None = None
    reason: str | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """A row of the history.

    Attributes:
        number: Its place in the campaign, from 0.
        row: The `d` encoded values of its point.
        method: How the point was chosen.
        runner: The token of the run that evaluates it; None if it was asked for by hand.
    """

    number: int
    row: ndarray
    method: str
    status: Status = "pending"
    value: float | None = None
    variance: float | None = None
    reason: str | None = None
    runner: str | None = None
    created_at: float = field(default_factory=time.time)
    finished_at: float | None = None

    @property
    def is_finished(self) -> bool:
        """Whether an evaluation was spent on it."""
        return self.status in ("completed", "failed")

    def finished(self, outcome: Outcome, runner: str | None = None) -> "Trial":
        """This trial with its outcome, as reported by `runner`."""
        return replace(
            self,
            status="failed" if outcome.value is None else "completed",
            value=outcome.value,
            variance=outcome.variance,
            reason=outcome.reason,
            runner=runner,
            finished_at=time.time(),
        )


def checked_outcome(value: Any, variance: Any = None, reason: str | None = None) -> Outcome:
    """What a user reports, as an `Outcome`. A value of None or NaN is a failure."""
    number = _as_number(value, "value")
    if number is None:
        return Outcome(None, reason=f"The value was {value}." if reason is None else str(reason))
    noise = _as_number(variance, "variance")
    if noise is not None and noise < 0:
        raise InputDataError(f"The variance must not be negative, but is {noise}.")
    return Outcome(number, noise, None if reason is None else str(reason))


def check_count(count: Any, name: str) -> None:
    """Raise unless the argument called `name` is a positive integer."""
    if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < 1:
        raise InputDataError(f"`{name}` must be a positive integer, not {count!r}.")


def describe_error(error: BaseException) -> str:
    """An exception as text for the history."""
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _as_number(given: Any, name: str) -> float | None:
    if given is None:
        return None
    try:
        plain = given.item() if hasattr(given, "item") else given
        number = math.inf if isinstance(plain, str | bytes) else float(plain)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        number = math.inf
    if math.isinf(number):
        raise InputDataError(
            f"The {name} must be one finite number, or None if there is none, "
            f"not {reprlib.repr(given)}."
        )
    return None if math.isnan(number) else number
