"""What is known about BoTorch's own acquisition functions."""

import math
from typing import Any, cast

from botorch.acquisition import analytic, logei, monte_carlo
from botorch.acquisition.multi_objective import (
    ExpectedHypervolumeImprovement,
    qExpectedHypervolumeImprovement,
)
from botorch.acquisition.objective import (
    IdentityMCObjective,
    LinearMCObjective,
    ScalarizedPosteriorTransform,
)
from torch import Tensor

from botorch_sbbo._compat import has_outcome_constraints, observed_baseline
from botorch_sbbo.acquisition.improvement import (
    GaussianImprovement,
    MarginalImprovement,
    improvement_class,
    mean_and_variance,
    spread,
)
from botorch_sbbo.acquisition.utilities import ExpectedUtility

ANALYTIC_EI = (analytic.ExpectedImprovement, analytic.LogExpectedImprovement)
ANALYTIC_PI = (analytic.ProbabilityOfImprovement, analytic.LogProbabilityOfImprovement)
_MC_EI = (monte_carlo.qExpectedImprovement, logei.qLogExpectedImprovement)
_MC_NEI = (monte_carlo.qNoisyExpectedImprovement, logei.qLogNoisyExpectedImprovement)
# Their logarithm is meaningful. Any other function that is not a logarithm counts as signed.
NON_NEGATIVE = (
    ExpectedUtility,
    analytic.ExpectedImprovement,
    analytic.ConstrainedExpectedImprovement,
    analytic.ProbabilityOfImprovement,
    monte_carlo.qExpectedImprovement,
    monte_carlo.qNoisyExpectedImprovement,
    monte_carlo.qProbabilityOfImprovement,
    ExpectedHypervolumeImprovement,
    qExpectedHypervolumeImprovement,
)


def as_improvement(acq_function: Any, probes: Tensor) -> MarginalImprovement | None:
    """A cheaper function with the same maximiser, for plain EI and NEI on one output.

    Subclasses may compute anything, so only the exact classes count. Pending points are left
    to the caller.

    Args:
        acq_function: Any acquisition function.
        probes: `n x d` points at which to look at the model.
    """
    kind = type(acq_function)
    if kind not in (*ANALYTIC_EI, *_MC_EI, *_MC_NEI) or acq_function.model.num_outputs != 1:
        return None
    affine = _affine_objective(acq_function)
    posterior = acq_function.model.posterior(probes)
    form = improvement_class(posterior)
    if affine is None or form is None or len(mean_and_variance(posterior)[0]) != len(probes):
        return None
    weight, offset = affine
    best_f, baseline = -math.inf, None
    if kind in _MC_NEI:
        baseline = observed_baseline(acq_function)
    elif acq_function.best_f.numel() == 1:
        best_f = acq_function.best_f.item()
    else:
        return None
    if kind in ANALYTIC_EI:
        if form is not GaussianImprovement:
            return None
        if not acq_function.maximize:
            weight, offset, best_f = -weight, -offset, -best_f
    scale = abs(weight) * spread(posterior)
    if not 0 < scale < math.inf:
        return None
    return form(acq_function.model, scale, best_f, weight, offset, baseline)


def _affine_objective(acq_function: Any) -> tuple[float, float] | None:
    """The weight and offset that take the model's output to the objective, if that is all."""
    weight, offset = 1.0, 0.0
    transform = acq_function.posterior_transform
    if type(transform) is ScalarizedPosteriorTransform:
        weight, offset = float(cast(Tensor, transform.weights)), float(transform.offset)
    elif transform is not None:
        return None
    if type(acq_function) in ANALYTIC_EI:
        return weight, offset
    if has_outcome_constraints(acq_function):
        return None
    objective = acq_function.objective
    if type(objective) is LinearMCObjective:
        factor = float(cast(Tensor, objective.weights))
        return weight * factor, offset * factor
    return (weight, offset) if type(objective) is IdentityMCObjective else None
