"""The shape of a test problem."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from botorch.exceptions import InputDataError

from botorch_sbbo.space import Space
from botorch_sbbo.space.parameters import Parameter


class Problem(ABC):
    """An objective over `size` parameters of one kind, named `x0`, `x1` and so on.

    Attributes:
        name: What `get_problem` calls it.
        space: Its parameters.
        direction: Whether lower or higher values are better.
    """

    name: str
    direction: Literal["minimize", "maximize"]

    def __init__(self, parameter: Parameter, size: int) -> None:
        if not isinstance(size, int) or size < 1:
            raise InputDataError(f"`size` must be a positive integer, not {size!r}.")
        self.space = Space({f"x{index}": parameter for index in range(size)})

    def __call__(self, point: Mapping[str, Any]) -> float:
        """The objective at `point`."""
        return float(self._evaluate(self.space.encode(point)[0].numpy()))

    def format(self, point: Mapping[str, Any]) -> str:
        """`point` as one string, such as `GGCAUC` or `0110`."""
        return "".join(map(str, self.space.decode(self.space.encode(point))[0].values()))

    @abstractmethod
    def _evaluate(self, x: np.ndarray) -> float:
        """The objective at an encoded point (`size`)."""
