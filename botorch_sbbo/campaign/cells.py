"""Reading a cell of a spreadsheet: leniently where it can mean one thing only."""

import math
import unicodedata
from collections import defaultdict
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from botorch.exceptions import InputDataError

from botorch_sbbo.space import Binary, Categorical
from botorch_sbbo.space.parameters import Parameter

_SWITCH_WORDS = {"true": 1, "yes": 1, "on": 1, "false": 0, "no": 0, "off": 0}
_READ_AS_MISSING = {"none", "na", "n/a", "null", "nan"}
# Invisible marks vanish; the typographic minus and full-width characters become ASCII.
# NFKC would go too far: it reads 10² as 102.
_TYPOGRAPHY = {0xFEFF: None, 0x200B: None, 0x2212: ord("-")} | {
    code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)
}
_EMPTY = "the cell is empty or marked as missing"


def trimmed(cell: Any) -> str:
    """A cell's text without stray spaces or invisible differences."""
    return " ".join(unicodedata.normalize("NFC", str(cell)).translate(_TYPOGRAPHY).split())


def folded(cell: Any) -> str:
    """A cell's trimmed text, without letter case."""
    return trimmed(cell).casefold()


def is_blank(cell: Any) -> bool:
    return not trimmed(cell) if isinstance(cell, str) else pd.isna(cell) is True


def read_number(cell: Any) -> float:
    """The finite number in a cell, which pandas may have left as text."""
    if is_blank(cell):
        raise InputDataError(_EMPTY)
    number = _number_or_none(cell)
    if number is None:
        advice = ". If the file has commas in numbers, read it with decimal=',' or thousands=','"
        raise InputDataError(f"{cell!r} is not a finite number{advice * (',' in str(cell))}")
    return number


class CellReader:
    """Encodes the cells of one parameter's column."""

    def __init__(self, parameter: Parameter) -> None:
        self._parameter = parameter
        self._levels = parameter.levels if isinstance(parameter, Categorical) else ()
        # From the strictest to the loosest: the first spelling that matches anything decides.
        self._spellings = [
            (spell, defaultdict[Any, list](list)) for spell in (trimmed, folded, _rounded_number)
        ]
        for spell, levels_by_spelling in self._spellings:
            for level in self._levels:
                if (spelling := spell(level)) is not None:
                    levels_by_spelling[spelling].append(level)

    def encode(self, cell: Any) -> float:
        """The number that stands for `cell` in a tensor. Raises if it is no allowed value."""
        cell = cell.item() if isinstance(cell, np.generic) else cell
        if isinstance(self._parameter, Categorical):
            return self._parameter.encode(self._level(cell))
        if isinstance(self._parameter, Binary) and folded(cell) in _SWITCH_WORDS:
            return _SWITCH_WORDS[folded(cell)]
        try:
            number = read_number(cell)
        except InputDataError as error:
            raise InputDataError(f"{error}; it takes {self._parameter!r:.200}") from None
        return self._parameter.encode(number)

    def _level(self, cell: Any) -> Any:
        if is_blank(cell):
            return self._blank_level(cell)
        if isinstance(cell, str | int | float | tuple) and cell in self._levels:
            return cell
        for spell, levels_by_spelling in self._spellings:
            matches = levels_by_spelling.get(spell(cell), [])
            if len(matches) > 1:
                raise InputDataError(f"{cell!r} could be any of the levels {matches}")
            if matches:
                return matches[0]
        return cell

    def _blank_level(self, cell: Any) -> Any:
        blank = [level for level in self._levels if is_blank(level)]
        swallowed = [v for v in self._levels if v is not None and folded(v) in _READ_AS_MISSING]
        if (cell is None or isinstance(cell, str)) and cell in blank:
            return cell
        if swallowed and not isinstance(cell, str):
            raise InputDataError(
                f"the cell is empty, or pandas took the level {swallowed[0]!r} for a missing "
                "value. Read the file with keep_default_na=False"
            )
        if len(blank) != 1:
            raise InputDataError(f"{_EMPTY}; it takes {self._parameter!r:.200}")
        return blank[0]


def _number_or_none(cell: Any) -> float | None:
    try:
        # Python reads "1_2" as twelve, which no spreadsheet does.
        number = float(cell if isinstance(cell, Number) else trimmed(cell).replace("_", " "))  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def _rounded_number(cell: Any) -> str | None:
    number = _number_or_none(cell)
    return None if number is None else f"{number:.14g}"
