"""How the exponent H rises."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from botorch.exceptions import InputDataError


@dataclass(frozen=True)
class Schedule:
    """The values of H, from `start` to `stop` in `levels` steps. Equal ends hold H fixed.

    Args:
        kind: `linear` is the paper's. `geometric` spends equal time on each order of magnitude.
            `logarithmic` rises as log(step), the form for which convergence is proved.
        start: The first H.
        stop: The last H.
        levels: How many values H takes.
    """

    kind: Literal["linear", "geometric", "logarithmic"] = "geometric"
    start: float = 2.0
    stop: float = 200.0
    levels: int = 50

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("linear", "geometric", "logarithmic"))
        check_counts(levels=self.levels)
        if not 0 < self.start <= self.stop < math.inf:
            raise InputDataError(f"A schedule needs 0 < start <= stop < inf. Got {self}.")

    def values(self) -> np.ndarray:
        """The `levels` values of H."""
        if self.levels == 1:
            return np.array([self.stop], float)
        if self.kind == "geometric":
            return np.geomspace(self.start, self.stop, self.levels)
        steps = np.arange(self.levels)
        rise = steps if self.kind == "linear" else np.log1p(steps)
        return self.start + (self.stop - self.start) * rise / rise[-1]


def check_choice(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise InputDataError(f"`{name}` must be one of {allowed}, not {value!r}.")


def check_counts(**counts: int | None) -> None:
    """Raise unless each count is a positive integer or None."""
    for name, count in counts.items():
        if count is not None and (not isinstance(count, int | np.integer) or count < 1):
            raise InputDataError(f"`{name}` must be a positive integer, not {count!r}.")
