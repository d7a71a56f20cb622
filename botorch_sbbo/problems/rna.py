"""RNA design, folded by ViennaRNA (Lorenz et al., 2011)."""

import numpy as np

from botorch_sbbo._extras import import_extra
from botorch_sbbo.problems.base import Problem
from botorch_sbbo.space import Categorical

_BASES = "ACGU"


class RNADesign(Problem):
    """Find the sequence with the lowest minimum free energy, in kcal/mol."""

    name = "rna"
    direction = "minimize"

    def __init__(self, size: int = 30) -> None:
        import_extra("RNA", "rna")
        super().__init__(Categorical(_BASES), size)

    def _evaluate(self, x: np.ndarray) -> float:
        energy = import_extra("RNA", "rna").fold("".join(_BASES[int(base)] for base in x))[1]
        # ViennaRNA counts in whole hundredths and reports them in single precision.
        return round(energy, 2)
