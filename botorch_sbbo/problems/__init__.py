"""The three problems of the paper."""

from collections.abc import Callable

from botorch.exceptions import InputDataError

from botorch_sbbo.problems.base import Problem
from botorch_sbbo.problems.bqp import BinaryQuadratic
from botorch_sbbo.problems.contamination import Contamination
from botorch_sbbo.problems.rna import RNADesign

__all__ = ["Problem", "get_problem"]

PROBLEMS: dict[str, Callable[..., Problem]] = {
    "bqp": BinaryQuadratic,
    "contamination": Contamination,
    "rna": RNADesign,
}


def get_problem(name: str, **options: int) -> Problem:
    """One of the paper's problems.

    Args:
        name: `bqp`, `contamination` or `rna`.
        **options: `size`, the number of parameters, and for the first two `seed`, which picks
            the instance. The defaults are the paper's.
    """
    if name not in PROBLEMS:
        raise InputDataError(f"Unknown problem {name!r}. Choose one of {list(PROBLEMS)}.")
    return PROBLEMS[name](**options)
