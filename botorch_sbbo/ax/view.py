"""The face that a fitted model shows to Ax's predictions and analyses."""

from typing import Any

import torch
from ax.core.search_space import SearchSpaceDigest
from ax.generators.torch.utils import predict_from_model
from botorch.acquisition.objective import PosteriorTransform
from botorch.models import ModelListGP
from botorch.models.gpytorch import GPyTorchModel
from botorch.models.model import Model, ModelList
from botorch.posteriors import GPyTorchPosterior, Posterior
from gpytorch.distributions import MultivariateNormal
from linear_operator.operators import DiagLinearOperator
from torch import Tensor

_CHUNK = 128


class MarginalView(Model):
    """The means and variances of a model, as independent Gaussians.

    Ax's sensitivity analysis takes every model for a GP: it wants a torch parameter, a Gaussian
    posterior at thousands of points at once, and a gradient. Acquisition functions need joint
    draws, and get the model itself from `unwrap`.
    """

    def __init__(self, model: Model, digest: SearchSpaceDigest) -> None:
        super().__init__()
        self.model = model
        self.digest = digest
        self.device_marker = torch.nn.Parameter(torch.empty(0), requires_grad=False)

    @property
    def num_outputs(self) -> int:
        return 1

    @property
    def batch_shape(self) -> torch.Size:
        return torch.Size()

    def posterior(
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: PosteriorTransform | None = None,
    ) -> Posterior:
        """Independent predictions at `batch x q x d` points."""
        points = X.flatten(0, -2)
        mean, variance = self._moments(points.detach(), bool(observation_noise))
        if X.requires_grad:
            mean = mean + ((points - points.detach()) * self._slopes(points.detach())).sum(-1)
        shape = X.shape[:-1]
        posterior = GPyTorchPosterior(
            MultivariateNormal(mean.reshape(shape), DiagLinearOperator(variance.reshape(shape)))
        )
        return posterior if posterior_transform is None else posterior_transform(posterior, X=X)

    def _moments(self, X: Tensor, with_noise: bool = False) -> tuple[Tensor, Tensor]:
        parts = (predict_from_model(self.model, chunk, with_noise) for chunk in X.split(_CHUNK))
        means, variances = zip(*parts, strict=True)
        return torch.cat(means).flatten(), torch.cat(variances).flatten()

    def _slopes(self, X: Tensor) -> Tensor:
        """The mean's slope from bound to bound of each ordered column, at `n x d` points.

        Ax needs only the sign of the average gradient, and trees and labels have no gradient.
        """
        slopes = torch.zeros_like(X)
        for column, (low, high) in enumerate(self.digest.bounds):
            if column not in self.digest.categorical_features:
                index = torch.tensor(column)
                start, end = (self._moments(X.index_fill(1, index, at))[0] for at in (low, high))
                slopes[:, column] = (end - start) / (high - low)
        return slopes


def unwrap(view: Model) -> Model:
    """The model behind a `MarginalView`, or the list of those behind a list of views."""
    if isinstance(view, MarginalView):
        return view.model
    models: list[Any] = [part.model for part in view.modules() if isinstance(part, MarginalView)]
    are_gps = all(isinstance(model, GPyTorchModel) for model in models)
    return ModelListGP(*models) if are_gps else ModelList(*models)
