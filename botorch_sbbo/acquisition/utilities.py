"""Utilities u(f, x), and their expectation as a BoTorch acquisition function."""

from collections.abc import Callable
from dataclasses import dataclass

from botorch.acquisition import MCAcquisitionFunction
from botorch.acquisition.objective import MCAcquisitionObjective, PosteriorTransform
from botorch.exceptions import InputDataError
from botorch.models.model import Model
from botorch.sampling import MCSampler
from botorch.utils.transforms import concatenate_pending_points, t_batch_mode_transform
from torch import Tensor

# Maps `draws x batch x q` values f, and the `batch x q x d` points x, to utilities shaped as f.
Utility = Callable[[Tensor, Tensor], Tensor]

# The chains take logarithms, so a utility may not be 0.
FLOOR = 1e-4


@dataclass(frozen=True)
class EIUtility:
    """The improvement on `best_f`, at least `floor`. Its expectation is EI."""

    best_f: float | Tensor
    floor: float = FLOOR

    def __call__(self, f: Tensor, X: Tensor) -> Tensor:
        return (f - self.best_f).clamp_min(self.floor)


@dataclass(frozen=True)
class PIUtility:
    """1 where f beats `best_f`, else `floor`. Its expectation is the probability of improvement."""

    best_f: float | Tensor
    floor: float = FLOOR

    def __call__(self, f: Tensor, X: Tensor) -> Tensor:
        return (f > self.best_f).to(f).clamp_min(self.floor)


class ExpectedUtility(MCAcquisitionFunction):
    """Ψ(x) = E[u(f(x), x)] for any positive utility. A batch is worth its best point.

    Args:
        model: A fitted model.
        utility: Maps `draws x batch x q` values f and the `batch x q x d` points to positive
            utilities of the shape of f.
        sampler: Draws the samples that estimate the expectation.
        objective: Turns the model's outputs into f.
        posterior_transform: Applied to the posterior before sampling.
        X_pending: `m x d` points that are being evaluated.
    """

    def __init__(
        self,
        model: Model,
        utility: Utility,
        sampler: MCSampler | None = None,
        objective: MCAcquisitionObjective | None = None,
        posterior_transform: PosteriorTransform | None = None,
        X_pending: Tensor | None = None,
    ) -> None:
        super().__init__(model, sampler, objective, posterior_transform, X_pending)
        self.utility = utility

    @concatenate_pending_points
    @t_batch_mode_transform()  # type: ignore[arg-type]
    def forward(self, X: Tensor) -> Tensor:
        """Ψ of `batch x q x d` points (`batch`)."""
        posterior = self.model.posterior(X, posterior_transform=self.posterior_transform)
        best = self._utilities(self.get_posterior_samples(posterior), X).amax(-1)
        # A fully Bayesian model adds a last dimension, of hyperparameter draws.
        best = best.flatten(0, len(self.sample_shape) - 1).mean(0)
        return best.reshape(*X.shape[:-2], -1).mean(-1)

    def _utilities(self, samples: Tensor, X: Tensor) -> Tensor:
        """The `draws x batch x q` utilities of `draws x batch x q x m` samples."""
        f = self.objective(samples, X=X)
        utilities = self.utility(f, X)
        if utilities.shape != f.shape:
            raise InputDataError(
                f"A utility must keep the shape of f, {tuple(f.shape)}, but gave "
                f"{tuple(utilities.shape)}. Reduce x over its last dimension only."
            )
        if not (utilities > 0).all():
            raise InputDataError(
                f"A utility must be positive, but gave {utilities.min().item()}. Shift it, or "
                "give it a floor with `.clamp_min(1e-4)`."
            )
        return utilities
