"""Reading results from a DataFrame, as pandas makes one of a lab's spreadsheet."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from botorch.exceptions import InputDataError
from numpy import ndarray

from botorch_sbbo.campaign.cells import CellReader, folded, is_blank, read_number, trimmed
from botorch_sbbo.campaign.trial import Outcome
from botorch_sbbo.space import Space

_FAULTS_SHOWN = 10


def read_table(
    table: pd.DataFrame, space: Space, value: str, variance: str | None
) -> tuple[ndarray, list[Outcome]]:
    """The `n x d` encoded points of a table and their outcomes. Raises if any cell is unclear."""
    if not isinstance(table, pd.DataFrame):
        raise InputDataError(
            f"Results must be a DataFrame, not a {type(table).__name__}. "
            "Make one with `pandas.read_csv`, `read_excel` or `DataFrame`."
        )
    columns = _Columns(table, [*space.names, value, *([] if variance is None else [variance])])
    points = [columns.required(name) for name in space.names]
    values = columns.required(value, " Name the column of results with `value=`.")
    variances = (
        columns.optional("value_variance") if variance is None else columns.required(variance)
    )
    statuses, reasons = columns.optional("status"), columns.optional("status_reason")
    readers = [CellReader(parameter) for parameter in space.parameters.values()]
    faults = []

    def read(reader: Callable[[Any], Any], column: _Column, index: int) -> Any:
        try:
            return reader(column.cells[index])
        except InputDataError as error:
            faults.append(f"Row {table.index[index]}, column {column.header!r}: {error}.")

    rows, outcomes = [], []
    for index in range(len(table)):
        has_value, status = not is_blank(values.cells[index]), folded(statuses.cells[index])
        is_empty = all(is_blank(column.cells[index]) for column in points)
        if not has_value and (is_empty or status in ("pending", "cancelled")):
            continue
        rows.append([read(r.encode, c, index) for r, c in zip(readers, points, strict=True)])
        reason = None if is_blank(reasons.cells[index]) else str(reasons.cells[index])
        if "failed" in (status, folded(values.cells[index])):
            outcomes.append(Outcome(None, reason=reason or "Marked as failed in a table."))
        else:
            measured = read(_read_value, values, index), read(_read_variance, variances, index)
            outcomes.append(Outcome(*measured, reason))
    if faults:
        more = f"\n... and {len(faults) - _FAULTS_SHOWN} more." * (len(faults) > _FAULTS_SHOWN)
        raise InputDataError(
            "Nothing was added. Correct these cells (rows go by the DataFrame's index):\n"
            + "\n".join(faults[:_FAULTS_SHOWN])
            + more
        )
    return np.array(rows, dtype=float).reshape(-1, len(space)), outcomes


def _read_value(cell: Any) -> float:
    if is_blank(cell):
        raise InputDataError(
            "the value is missing. Write 'failed' if the experiment failed, or drop the row"
        )
    return read_number(cell)


def _read_variance(cell: Any) -> float | None:
    if is_blank(cell):
        return None
    if (variance := read_number(cell)) < 0:
        raise InputDataError(f"a variance cannot be negative, but is {variance}")
    return variance


class _Column:
    def __init__(self, header: Any, cells: Sequence[Any]) -> None:
        self.header, self.cells = header, cells


class _Columns:
    """Finds a table's columns by name, whatever their spacing and letter case."""

    def __init__(self, table: pd.DataFrame, wanted: list[str]) -> None:
        if len(set(wanted)) < len(wanted):
            raise InputDataError("`value` and `variance` must each name a column of their own.")
        self._wanted, self._length = wanted, len(table)
        self._columns = [_Column(header, cells.tolist()) for header, cells in table.items()]
        for name in table.index.names:
            if name is not None and name not in table.columns:
                self._columns.append(_Column(name, table.index.get_level_values(name).tolist()))

    def required(self, name: str, advice: str = "") -> _Column:
        matches = self._matching(name)
        if not matches:
            headers = [str(column.header) for column in self._columns]
            nearest = get_close_matches(str(name), headers, n=5, cutoff=0)
            raise InputDataError(
                f"The table has no column {name!r}; the nearest are {nearest}. If the file was "
                f"misread, check pandas' `sep`, `skiprows` and `encoding`.{advice}"
            )
        # pandas renames the second of two equal headers.
        twin = f"{matches[0].header}.1"
        matches += [c for c in self._columns if c.header == twin and twin not in self._wanted]
        if len(matches) > 1:
            raise InputDataError(
                f"Any of the columns {[column.header for column in matches]} could be {name!r}. "
                "Drop or rename all but one."
            )
        return matches[0]

    def optional(self, name: str) -> _Column:
        matches = [] if name in self._wanted else self._matching(name)
        return matches[0] if len(matches) == 1 else _Column(name, [None] * self._length)

    def _matching(self, name: str) -> list[_Column]:
        others = {trimmed(other) for other in self._wanted} - {trimmed(name)}
        # Letter case counts only where it is all that tells two wanted columns apart.
        spell = trimmed if folded(name) in map(folded, others) else folded
        return [column for column in self._columns if spell(column.header) == spell(name)]
