"""Surrogates whose predictions are jointly Gaussian."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import torch
from botorch.posteriors import GPyTorchPosterior, Posterior
from gpytorch.distributions import MultivariateNormal
from linear_operator.operators import DenseLinearOperator
from torch import Tensor

from botorch_sbbo.models.base import Surrogate, result_dtype, shared_rows

_JITTER = 1e-10


class Prediction(NamedTuple):
    """The `batch x n` means and variances at some points, and what `_covariance` needs of them.

    Each tensor of `factors` is `batch x n x k`.
    """

    mean: Tensor
    variance: Tensor
    factors: tuple[Tensor, ...]


# Maps `n x d` points to their means (`n`), variances (`n`) and covariances with m others (`n x m`).
Moments = Callable[[Tensor], tuple[Tensor, Tensor, Tensor]]


class GaussianSurrogate(Surrogate):
    """A surrogate with a closed-form Gaussian predictive density."""

    @abstractmethod
    def _predict(self, X: Tensor) -> Prediction:
        """The standardised prediction at `n x d` float64 points."""

    @abstractmethod
    def _covariance(self, first: Prediction, second: Prediction) -> Tensor:
        """The `batch x n x m` covariance of two predictions, whose batch shapes broadcast."""

    def _moments_against(self, others: Tensor) -> Moments:
        """What an acquisition needs of many single points, without building a posterior."""
        self._check_query(others)
        fixed = self._predict(others.to("cpu", torch.float64)) if len(others) else None
        offset, scale = self._y_offset, self._y_scale

        def moments(X: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            at = self._predict(X.to("cpu", torch.float64))
            cross = at.mean.new_empty(len(X), 0) if fixed is None else self._covariance(at, fixed)
            return offset + scale * at.mean, scale**2 * at.variance, scale**2 * cross

        return moments

    def _posterior(self, X: Tensor, offset: float, scale: float, noise: Tensor | None) -> Posterior:
        q, d = X.shape[-2:]
        mean, covariance = self._joint(X.to("cpu", torch.float64).reshape(-1, q, d))
        dtype = result_dtype(X)
        # Repeated points make the matrix singular, and rounding to float32 makes that worse.
        jitter = _JITTER + 8 * torch.finfo(dtype).eps * covariance.diagonal(dim1=-2, dim2=-1)
        covariance = scale**2 * (covariance + torch.diag_embed(jitter)).reshape(*X.shape[:-1], q)
        if noise is not None:
            covariance = covariance + torch.diag_embed(noise.expand(*X.shape[:-1], 1)[..., 0])
        mean = (offset + scale * mean).reshape(X.shape[:-1]).to(X.device, dtype)
        return GPyTorchPosterior(MultivariateNormal(mean, DenseLinearOperator(covariance.to(mean))))

    def _joint(self, X: Tensor) -> tuple[Tensor, Tensor]:
        """The `b x q` mean and `b x q x q` covariance at `b x q x d` points."""
        is_shared = shared_rows(X)
        if not is_shared.any() or is_shared.all():
            at = self._predict_batches(X)
            covariance = at.variance[..., None] if X.shape[1] == 1 else self._covariance(at, at)
            return at.mean, covariance
        common, own = self._predict(X[0, is_shared]), self._predict_batches(X[:, ~is_shared])
        cross = self._covariance(own, common)
        top = [self._covariance(common, common).expand(len(X), -1, -1), cross.mT]
        bottom = [cross, self._covariance(own, own)]
        covariance = torch.cat([torch.cat(top, -1), torch.cat(bottom, -1)], -2)
        mean = torch.cat([common.mean.expand(len(X), -1), own.mean], -1)
        order = (~is_shared).argsort(stable=True).argsort()
        return mean[:, order], covariance[:, order][:, :, order]

    def _predict_batches(self, X: Tensor) -> Prediction:
        mean, variance, factors = self._predict(X.flatten(0, 1))
        shape = X.shape[:2]
        factors = tuple(factor.unflatten(0, shape) for factor in factors)
        return Prediction(mean.reshape(shape), variance.reshape(shape), factors)
