"""Checks of the options that surrogates take."""

from collections.abc import Sequence
from numbers import Integral

from botorch.exceptions import InputDataError


def check_counts(minimum: int = 1, **counts: int | None) -> None:
    """Raise unless each count is a whole number of at least `minimum`, or None for a default."""
    for name, count in counts.items():
        if count is not None and (not isinstance(count, Integral) or count < minimum):
            raise InputDataError(f"`{name}` must be an integer, {minimum} or more, not {count!r}.")


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    """Raise unless `value` is among `choices`."""
    if value not in choices:
        raise InputDataError(f"`{name}` must be one of {list(choices)}, not {value!r}.")
