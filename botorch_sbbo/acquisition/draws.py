"""The utility behind an acquisition function, for the chains that work on fresh draws."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.monte_carlo import SampleReducingMCAcquisitionFunction
from botorch.acquisition.objective import LinearMCObjective
from botorch.exceptions import UnsupportedError
from botorch.models.model import Model
from botorch.utils.transforms import is_ensemble, match_batch_shape
from torch import Tensor

from botorch_sbbo._compat import fresh_utilities, is_log_scale, working_copy
from botorch_sbbo.acquisition.improvement import (
    GaussianImprovement,
    MarginalImprovement,
    improvement_class,
    mean_and_variance,
    spread,
)
from botorch_sbbo.acquisition.stock import ANALYTIC_EI, ANALYTIC_PI, NON_NEGATIVE
from botorch_sbbo.acquisition.utilities import FLOOR, EIUtility, ExpectedUtility, PIUtility

# Maps `b x d` points and a count n to `n x b` log utilities of fresh posterior draws.
UtilityDraws = Callable[[Tensor, int], Tensor]


class GaussianUtility(NamedTuple):
    """A utility of a value with a Gaussian predictive density.

    Attributes:
        predict: Maps `b x d` points to the `b` means and standard deviations.
        log_utility: Maps `n x b` values and the `b x d` points to `n x b` log utilities.
    """

    predict: Callable[[Tensor], tuple[Tensor, Tensor]]
    log_utility: Callable[[Tensor, Tensor], Tensor]


def utility_draws(acq_function: AcquisitionFunction, probes: Tensor) -> UtilityDraws | None:
    """How to draw the positive utility whose mean is `acq_function`; None if it has none.

    `probes` are `n x d` points at which to learn the utility's scale.
    """
    if isinstance(acq_function, MarginalImprovement):
        return acq_function.draw_log_utilities
    if (expected := _as_expected_utility(acq_function, probes)) is not None:
        return None if is_ensemble(expected.model) else partial(_draw_expected_utility, expected)
    is_log = is_log_scale(acq_function)
    if not isinstance(acq_function, SampleReducingMCAcquisitionFunction):
        return None
    if is_ensemble(acq_function.model) or not (is_log or isinstance(acq_function, NON_NEGATIVE)):
        return None
    own = working_copy(acq_function)

    def unfloored(X: Tensor, n: int) -> Tensor:
        utilities = fresh_utilities(own, X, n).double()
        return utilities if is_log else utilities.clamp_min(1e-300).log()

    log_floor = unfloored(probes, 256).max().item() + math.log(FLOOR)
    return lambda X, n: unfloored(X, n).clamp_min(log_floor)


def gaussian_utility(acq_function: AcquisitionFunction, probes: Tensor) -> GaussianUtility:
    """The density and utility behind `acq_function`. Raises if it has no such form."""
    if isinstance(acq_function, GaussianImprovement):
        improvement = acq_function

        def predict_gap(X: Tensor) -> tuple[Tensor, Tensor]:
            gaps, deviation = improvement.predict(X)
            # Pending points make the gap a mixture of normals, whose moments are matched.
            return gaps.mean(0), (deviation.square() + gaps.var(0, correction=0)).sqrt()

        return GaussianUtility(predict_gap, lambda gap, X: improvement.log_utility(gap))
    expected = _as_expected_utility(acq_function, probes)
    if expected is None or not _is_gaussian(expected.model, probes):
        model = type(getattr(acq_function, "model", None)).__name__
        raise UnsupportedError(
            "search='gibbs' needs a closed-form Gaussian predictive density for one outcome, and "
            f"EI, PI or an ExpectedUtility. {type(acq_function).__name__} on {model} has none. "
            "Use search='annealed' or 'mwg', which need only draws."
        )

    def predict(X: Tensor) -> tuple[Tensor, Tensor]:
        at = expected.model.posterior(X[:, None], posterior_transform=expected.posterior_transform)
        mean, variance = (moment.flatten().double() for moment in mean_and_variance(at))
        return mean, variance.clamp_min(1e-60).sqrt()

    def log_utility(f: Tensor, X: Tensor) -> Tensor:
        return expected._utilities(f[..., None, None].to(X), X[:, None])[..., 0].double().log()

    return GaussianUtility(predict, log_utility)


def _is_gaussian(model: Model, probes: Tensor) -> bool:
    return improvement_class(model.posterior(probes)) is GaussianImprovement


def _as_expected_utility(acq: Any, probes: Tensor) -> ExpectedUtility | None:
    if isinstance(acq, ExpectedUtility):
        return acq
    if type(acq) not in ANALYTIC_EI + ANALYTIC_PI:
        return None
    sign, transform = (1.0 if acq.maximize else -1.0), acq.posterior_transform
    best_f = sign * acq.best_f.item()
    scale = spread(acq.model.posterior(probes, posterior_transform=transform))
    utility = EIUtility(best_f, FLOOR * scale) if type(acq) in ANALYTIC_EI else PIUtility(best_f)
    objective = LinearMCObjective(probes.new_tensor([sign]))
    return ExpectedUtility(acq.model, utility, objective=objective, posterior_transform=transform)


def _draw_expected_utility(acq: ExpectedUtility, X: Tensor, n: int) -> Tensor:
    X = X[:, None]
    if acq.X_pending is not None:
        X = torch.cat([X, match_batch_shape(acq.X_pending, X)], dim=-2)
    posterior = acq.model.posterior(X, posterior_transform=acq.posterior_transform)
    return acq._utilities(posterior.rsample(torch.Size([n])), X).amax(-1).double().log()
