"""Parameters, constraints, encoding, and moving within the feasible set."""

from botorch_sbbo.space.constraints import Batched, Linear
from botorch_sbbo.space.parameters import Binary, Categorical, Integer, Ordinal, Real
from botorch_sbbo.space.space import Space

__all__ = ["Batched", "Binary", "Categorical", "Integer", "Linear", "Ordinal", "Real", "Space"]
