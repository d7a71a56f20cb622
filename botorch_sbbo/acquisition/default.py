"""The acquisition function that a campaign uses."""

import torch
from botorch.acquisition import AcquisitionFunction, qLogExpectedImprovement
from botorch.acquisition.objective import GenericMCObjective
from botorch.models.model import Model
from torch import Tensor

from botorch_sbbo.acquisition.improvement import improvement_class, mean_and_variance, spread

_CHUNK = 256


@torch.no_grad()
def default_acquisition(
    model: Model, X_observed: Tensor, *, maximize: bool = True, X_pending: Tensor | None = None
) -> AcquisitionFunction:
    """Log expected improvement on the best posterior mean among the observed points.

    The posterior, not the luckiest observation, sets the value to beat. The result does not
    depend on the outcomes' units.

    Args:
        model: A fitted model with one output.
        X_observed: `n x d` points.
        maximize: Whether higher outcomes are better.
        X_pending: `m x d` points that are being evaluated.
    """
    sign = 1.0 if maximize else -1.0
    posteriors = [model.posterior(chunk) for chunk in X_observed.split(_CHUNK)]
    # A fully Bayesian model gives a mean for each of its hyperparameter draws.
    chunks = (mean_and_variance(posterior)[0] for posterior in posteriors)
    means = torch.cat([mean.reshape(-1, mean.shape[-2]).mean(0) for mean in chunks])
    best_f, scale = (sign * means).max().item(), spread(posteriors[0])
    if (form := improvement_class(posteriors[0])) is not None:
        improvement = form(model, scale, best_f, weight=sign)
        improvement.set_X_pending(X_pending)
        return improvement

    def gain(samples: Tensor, X: Tensor | None = None) -> Tensor:
        return (sign * samples[..., 0] - best_f) / scale

    objective = GenericMCObjective(gain)
    return qLogExpectedImprovement(model, 0.0, objective=objective, X_pending=X_pending)
