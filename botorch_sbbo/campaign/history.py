"""Trials as a DataFrame."""

from typing import Any

import pandas as pd
from botorch.exceptions import InputDataError

from botorch_sbbo.campaign.ledger import Ledger
from botorch_sbbo.space import Space

# Each column after the parameters, with its field of `Trial` and its dtype.
_COLUMNS = {
    "value": ("value", float),
    "status": ("status", object),
    "value_variance": ("variance", float),
    "generation_method": ("method", object),
    "status_reason": ("reason", object),
}


def check_parameter_names(space: Space) -> None:
    """Raise if a parameter would share its column of the history."""
    if taken := [name for name in space.names if name in _COLUMNS]:
        raise InputDataError(
            f"Rename the parameter {taken[0]!r}: a campaign's history has its own columns "
            f"{list(_COLUMNS)}."
        )


def history_frame(ledger: Ledger) -> pd.DataFrame:
    """A row for each trial, in the order in which they were asked for."""
    trials = ledger.trials()
    points = ledger.space._points(ledger.rows(trials))
    columns = {name: _column([point[name] for point in points]) for name in ledger.space.names}
    for name, (field, dtype) in _COLUMNS.items():
        columns[name] = pd.Series([getattr(trial, field) for trial in trials], dtype=dtype)
    return pd.DataFrame(columns)


def _column(values: list[Any]) -> pd.Series:
    # Left to itself, pandas would turn the levels 1 and None into 1.0 and NaN.
    return pd.Series(values, dtype=None if len(set(map(type, values))) == 1 else object)
