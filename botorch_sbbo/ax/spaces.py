"""From Ax's search space to a `Space` over the columns that Ax hands to BoTorch."""

import math
from collections.abc import Mapping

from ax.adapter.transforms.log import Log
from ax.adapter.transforms.logit import Logit
from ax.adapter.transforms.remove_fixed import RemoveFixed
from ax.core import ChoiceParameter, Parameter, ParameterType, RangeParameter, SearchSpace
from ax.core.search_space import SearchSpaceDigest
from ax.exceptions.core import UnsupportedError
from torch import Tensor

from botorch_sbbo._limits import MAX_LEVELS
from botorch_sbbo.ax._compat import ChoiceEncoderHooks
from botorch_sbbo.space import Binary, Categorical, Integer, Ordinal, Real, Space
from botorch_sbbo.space.parameters import Parameter as SpaceParameter

# The parameters as the user declared them, by name. A digest has lost their labels and scales.
Declared = Mapping[str, Parameter]


class LevelsToIndices(ChoiceEncoderHooks):
    """Replaces the levels of a choice by their indices, unless they are ordered numbers."""

    def is_indexed(self, parameter: Parameter) -> bool:
        return isinstance(parameter, ChoiceParameter) and not (
            parameter.is_numeric and parameter.is_ordered
        )


# Ax's default list would also spread each category over continuous one-hot columns.
PARAMETER_TRANSFORMS = (RemoveFixed, LevelsToIndices, Log, Logit)


def check_supported(search_space: SearchSpace) -> None:
    """Raise `UnsupportedError` for a search space that SBBO would misread."""
    for name, parameter in search_space.parameters.items():
        if parameter.is_hierarchical:
            raise UnsupportedError(
                f"SBBO does not support hierarchical search spaces, and '{name}' has dependent "
                "parameters. Declare them all as ordinary parameters and ignore the inactive "
                "ones when you evaluate, or use Ax's default strategy."
            )
        if parameter.is_fidelity or getattr(parameter, "is_task", False):
            raise UnsupportedError(
                f"SBBO does not support task or fidelity parameters such as '{name}'. Declare it "
                "as an ordinary parameter and set it with `fixed_parameters`."
            )


def space_to_search(digest: SearchSpaceDigest, declared: Declared) -> Space:
    """The values that each column of `digest` may be given, constraints aside."""
    return Space(
        {
            name: _parameter(digest, column, declared.get(name))
            for column, name in enumerate(digest.feature_names)
        }
    )


def space_to_model(digest: SearchSpaceDigest, declared: Declared) -> Space:
    """As `space_to_search`, but ranges that the search lists level by level stay intervals.

    Models place ordinal levels by rank, which would undo the log scale of an integer range.
    """
    parameters = dict(space_to_search(digest, declared).parameters)
    for name, bounds in zip(digest.feature_names, digest.bounds, strict=True):
        if isinstance(declared.get(name), RangeParameter) and isinstance(parameters[name], Ordinal):
            parameters[name] = Real(*bounds)
    return Space(parameters)


def within_bounds(X: Tensor, digest: SearchSpaceDigest) -> Tensor:
    """`n x d` points moved onto the bounds, which Ax lets them miss by a rounding error."""
    return X.clamp(*X.new_tensor(digest.bounds).T)


def _parameter(
    digest: SearchSpaceDigest, column: int, declared: Parameter | None
) -> SpaceParameter:
    low, high = digest.bounds[column]
    if column not in digest.discrete_choices:
        return _interval(low, high, declared)
    levels = list(digest.discrete_choices[column])
    # Equal parameters tell a model that columns share one alphabet, so the labels are kept.
    # Ax calls every choice of two ordered.
    if isinstance(declared, ChoiceParameter) and (
        not declared.is_ordered
        or (declared.parameter_type is ParameterType.STRING and len(levels) == 2)
    ):
        return Categorical(declared.values)
    if column in digest.categorical_features:
        if sorted(levels) != list(range(len(levels))):
            raise UnsupportedError(
                f"The unordered choice '{digest.feature_names[column]}' reaches the model as "
                f"{levels}, not as 0, 1, 2 and so on. Give its levels as strings, or use "
                "`sbbo_node`, which numbers them."
            )
        return Categorical(range(len(levels)))
    if len(levels) == 2 and (low, high) == (0, 1):
        return Binary()
    if len(levels) == high - low + 1 and all(float(level).is_integer() for level in levels):
        return Integer(int(low), int(high))
    return Ordinal(levels)


def _interval(low: float, high: float, declared: Parameter | None) -> SpaceParameter:
    """A real range; a grid if Ax will round it, as rounding could repeat or break a point."""
    if not isinstance(declared, RangeParameter) or declared.digits is None or declared.logit_scale:
        return Real(low, high)
    step = 10.0**-declared.digits
    ends = (10**low, 10**high) if declared.log_scale else (low, high)
    first, last = (round(end / step) for end in ends)
    if last - first >= MAX_LEVELS:
        return Real(low, high)
    levels = [round(index * step, declared.digits) for index in range(first, last + 1)]
    return Ordinal(map(math.log10, levels) if declared.log_scale else levels)
