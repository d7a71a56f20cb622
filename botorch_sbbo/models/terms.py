"""The terms that add up to the covariance of a `GaussianProcess`.

A term splits its work in two: `embed` needs no hyperparameters, so the training points are
embedded once for all the thousands of queries of a search. Hyperparameters are logarithms with
independent normal priors.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import torch
from torch import Tensor

from botorch_sbbo.models.features import Features
from botorch_sbbo.models.kernels import TanimotoKernel

Embedding = Callable[[Tensor], Tensor]


class Term(ABC):
    """One summand of a covariance. Its first hyperparameter is its log variance.

    Attributes:
        prior: `p x 2`: the mean and standard deviation of each hyperparameter.
    """

    def __init__(self, embed: Embedding, prior: list[tuple[float, float]]) -> None:
        self.embed = embed
        self.prior = torch.tensor(prior, dtype=torch.float64)

    @abstractmethod
    def covariance(self, theta: Tensor, first: Tensor, second: Tensor) -> Tensor:
        """The `batch x n x m` covariance of `batch x n x k` and `batch x m x k` embeddings."""

    def variance(self, theta: Tensor, embedded: Tensor) -> Tensor:
        """The variance at `n x k` embeddings (broadcasts against `n`)."""
        return theta[0].exp()

    def gram(self, embedded: Tensor) -> Callable[[Tensor], Tensor]:
        """The `n x n` covariance of `n x k` embeddings, as a function of the hyperparameters."""
        if len(self.prior) > 1:
            return lambda theta: self.covariance(theta, embedded, embedded)
        unscaled = self.covariance(embedded.new_zeros(1), embedded, embedded)
        return lambda theta: theta[0].exp() * unscaled


class TanimotoTerm(Term):
    """A scaled `TanimotoKernel`."""

    def __init__(self, embed: Embedding) -> None:
        super().__init__(embed, [(0.0, 1.5)])
        self.kernel = TanimotoKernel()

    def covariance(self, theta: Tensor, first: Tensor, second: Tensor) -> Tensor:
        return theta[0].exp() * self.kernel.forward(first, second)


class LinearTerm(Term):
    """Bayesian linear regression on an embedding whose rows have about unit length."""

    def __init__(self, embed: Embedding, log_variance: tuple[float, float]) -> None:
        super().__init__(embed, [log_variance])

    def covariance(self, theta: Tensor, first: Tensor, second: Tensor) -> Tensor:
        return theta[0].exp() * (first @ second.mT)

    def variance(self, theta: Tensor, embedded: Tensor) -> Tensor:
        return theta[0].exp() * embedded.square().sum(-1)


class HeatTerm(Term):
    """The heat kernel `exp(-sum_j rate_j * distance_j)` on a product of parameters.

    The distance is 1 between different categories, and the squared gap between ordered values.
    Each log rate is a shared one plus the parameter's own offset, so that few observations
    fit one lengthscale and many fit them all.

    Args:
        features: Features with one ramp an ordered parameter.
        is_graded: The `d` flags of ordered parameters with more than two values.
        log_variance: The prior of the log variance.
        log_rate: The prior of the shared log rate, summed over parameters.
        rate_spread: The prior standard deviation of each offset.
    """

    def __init__(
        self,
        features: Features,
        is_graded: Tensor,
        log_variance: tuple[float, float] = (0.0, 1.0),
        log_rate: tuple[float, float] = (0.5, 1.0),
        rate_spread: float = 0.7,
    ) -> None:
        dim = len(is_graded)
        super().__init__(features, [log_variance, log_rate, *[(0.0, rate_spread)] * dim])
        self._owners = features.owners
        # Two categories differ in two indicators; two random ordered values by only 1/6 squared.
        weight = torch.where(features.is_indicator, 0.5, 1.0 + 2.0 * is_graded[self._owners])
        self._log_weight = weight.double().log() - math.log(dim)

    def covariance(self, theta: Tensor, first: Tensor, second: Tensor) -> Tensor:
        return (theta[0] - self._distance(theta, first, second)).exp()

    def _distance(self, theta: Tensor, first: Tensor, second: Tensor) -> Tensor:
        rates = (theta[1] + theta[2:][self._owners] + self._log_weight).exp()
        lengths = (first.square() @ rates)[..., :, None] + (second.square() @ rates)[..., None, :]
        return lengths - (first * (2 * rates)) @ second.mT
