"""The five kinds of parameter, and how each maps its values to a tensor column."""

import math
import numbers
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Hashable, Iterable, Set
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from botorch.exceptions import InputDataError

from botorch_sbbo._limits import MAX_LEVELS, check_limit

# Relative gap within which a number is taken for a level or a bound. It covers float32.
ROUNDING = 5e-7
_MAX_EXACT_INTEGER = 2**52


class Parameter(ABC):
    """One dimension of a `Space`."""

    @abstractmethod
    def encode(self, value: Any) -> float:
        """The number that stands for `value` in a tensor. Raises if it is not allowed."""

    @abstractmethod
    def decode(self, number: float) -> Any:
        """The value that a valid encoded `number` stands for."""


@dataclass(frozen=True)
class Binary(Parameter):
    """A switch: 0 or 1. `False` and `True` are read as the same."""

    def encode(self, value: Any) -> float:
        if not _is_number(value) or value not in (0, 1):
            raise InputDataError(f"{value!r} is not 0 or 1")
        return float(value)

    def decode(self, number: float) -> int:
        return int(number)


@dataclass(frozen=True, init=False)
class Categorical(Parameter):
    """Unordered levels of any hashable type. Tensors hold the level's index."""

    levels: tuple[Any, ...]

    def __init__(self, levels: Iterable[Hashable]) -> None:
        if isinstance(levels, Set):
            raise InputDataError("A set has no stable order. Pass `sorted(levels)` instead.")
        object.__setattr__(self, "levels", _checked_levels(levels))

    @cached_property
    def _indices(self) -> dict[Any, int]:
        return {level: index for index, level in enumerate(self.levels)}

    def encode(self, value: Any) -> float:
        try:
            return float(self._indices[value])
        except (KeyError, TypeError):
            names = [repr(level) for level in self.levels]
            nearest = ", ".join(get_close_matches(repr(value), names, n=3, cutoff=0))
            raise InputDataError(f"{value!r} is not a level; the nearest are {nearest}") from None

    def decode(self, number: float) -> Any:
        return self.levels[int(number)]


@dataclass(frozen=True, init=False)
class Ordinal(Parameter):
    """Numeric levels, kept in increasing order. Tensors hold the value itself."""

    levels: tuple[float, ...]

    def __init__(self, levels: Iterable[float]) -> None:
        checked = _checked_levels(levels)
        for level in checked:
            if not _is_number(level):
                raise InputDataError(
                    f"Ordinal levels must be finite numbers, not {level!r}. "
                    "Number the levels, or use Categorical."
                )
        object.__setattr__(self, "levels", tuple(sorted(checked)))

    def encode(self, value: Any) -> float:
        if not _is_number(value):
            raise InputDataError(f"{value!r} is not a finite number")
        above = bisect_left(self.levels, value)
        beside = self.levels[max(above - 1, 0) : above + 1]
        nearest = min(beside, key=lambda level: abs(level - value))
        gaps = np.diff(np.array(self.levels[max(above - 2, 0) : above + 2], float))
        if abs(nearest - value) > level_tolerance(nearest, gaps.min(initial=np.inf)):
            raise InputDataError(f"{value!r} is not a level; the nearest are {list(beside)}")
        return float(nearest)

    def decode(self, number: float) -> float:
        return self.levels[bisect_left(self.levels, number)]


@dataclass(frozen=True)
class Integer(Parameter):
    """The whole numbers from `low` to `high`, both included. They are never listed."""

    low: int
    high: int

    def __post_init__(self) -> None:
        _check_bounds(self.low, self.high)
        for name, bound in (("low", self.low), ("high", self.high)):
            if bound != int(bound) or abs(bound) > _MAX_EXACT_INTEGER:
                raise InputDataError(
                    f"Integer bounds must be whole numbers within ±2**52, not {bound!r}. "
                    "Use Real for other ranges."
                )
            object.__setattr__(self, name, int(bound))

    def encode(self, value: Any) -> float:
        if _is_number(value):
            whole = round(float(value))
            if abs(value - whole) <= ROUNDING and self.low <= whole <= self.high:
                return float(whole)
        raise InputDataError(f"{value!r} is not a whole number from {self.low} to {self.high}")

    def decode(self, number: float) -> int:
        return int(number)


@dataclass(frozen=True)
class Real(Parameter):
    """The interval from `low` to `high`, searched and modelled on a log scale if `log`."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_bounds(self.low, self.high)
        if self.low == self.high:
            raise InputDataError(f"Real needs low < high. For a constant, Ordinal([{self.low}]).")
        if self.log and self.low <= 0:
            raise InputDataError(f"A log scale needs low > 0, not {self.low}. Raise the bound.")
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))

    def encode(self, value: Any) -> float:
        if _is_number(value):
            inside = min(max(float(value), self.low), self.high)
            if abs(value - inside) <= level_tolerance(inside, self.high - self.low):
                return inside
        raise InputDataError(f"{value!r} is not a number from {self.low} to {self.high}")

    def decode(self, number: float) -> float:
        return float(number)


def level_tolerance(level: Any, gap: Any) -> Any:
    """How far rounding may move a number off `level`, given the `gap` to the next level."""
    gap = np.where(np.isfinite(gap), gap, np.abs(level))
    return np.minimum(ROUNDING * np.abs(level) + 1e-12 * gap, 1e-2 * gap)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and math.isfinite(value)


def _check_bounds(low: float, high: float) -> None:
    if not (_is_number(low) and _is_number(high) and low <= high):
        raise InputDataError(f"Bounds must be finite numbers, low first. Got {low!r}, {high!r}.")


def _checked_levels(levels: Any) -> tuple[Any, ...]:
    if not isinstance(levels, Iterable):
        raise InputDataError(f"Levels must be a list, not {levels!r}.")
    listed = list(islice(levels.tolist() if hasattr(levels, "tolist") else levels, MAX_LEVELS + 1))
    check_limit(len(listed), MAX_LEVELS, "levels or more", "Use Integer or Real: neither lists.")
    if not listed:
        raise InputDataError("The list of levels is empty. Give at least one level.")
    plain = tuple(level.item() if isinstance(level, np.generic) else level for level in listed)
    seen = set()
    for level in plain:
        try:
            repeated = level in seen
        except TypeError:
            raise InputDataError(f"Level {level!r} is not hashable. Use a tuple.") from None
        if repeated:
            raise InputDataError(f"Level {level!r} is repeated. List each level once.")
        if isinstance(level, float) and math.isnan(level):
            raise InputDataError("NaN cannot be a level. Drop it, or give it a name.")
        seen.add(level)
    return plain
