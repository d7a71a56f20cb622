"""The terms that add up to the covariance of a `GaussianProcess`.

A term splits its work in two: `embed` needs no hyperparameters, so the training points are
embedded once for all the thousands of queries of a search. Hyperparameters are logarithms with
independent normal priors.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import torch
from torch import Tensor

from botorch_sbbo.models.kernels import TanimotoKernel

Embedding = Callable[[Tensor], Tensor]
# The mean and standard deviation of a hyperparameter.
Prior = tuple[float, float]

_MAX_STORED_GRAMS = 32


class Term(ABC):
    """One summand of a covariance: a fixed similarity of embeddings that are scaled by column.

    Attributes:
        prior: `p x 2`: the prior of each hyperparameter.
    """

    def __init__(self, embed: Embedding, priors: list[Prior]) -> None:
        self.embed = embed
        self.prior = torch.tensor(priors, dtype=torch.float64)

    @abstractmethod
    def scales(self, theta: Tensor) -> tuple[Tensor, Tensor]:
        """The factors of the embedding's `k` columns and of the similarity, for `p` values."""

    @abstractmethod
    def similarity(self, first: Tensor, second: Tensor) -> Tensor:
        """The `batch x n x m` similarity of `batch x n x k` and `batch x m x k` embeddings."""

    def self_similarity(self, embedded: Tensor) -> Tensor | float:
        """The similarity of each of `n x k` embeddings with itself (`n`)."""
        return 1.0

    def gram(self, embedded: Tensor) -> Callable[[Tensor], Tensor]:
        """The `n x n` covariance of `n x k` embeddings, as a function of the hyperparameters."""

        def covariance(theta: Tensor) -> Tensor:
            columns, variance = self.scales(theta)
            scaled = embedded * columns
            return variance * self.similarity(scaled, scaled)

        return covariance


class TanimotoTerm(Term):
    """A scaled `TanimotoKernel`, whose variance is at least that of the outcomes.

    A plateau of equal outcomes would shrink a free variance until the search never left it.
    """

    def __init__(self, embed: Embedding) -> None:
        super().__init__(embed, [(0.0, 1.5)])
        self.kernel = TanimotoKernel()

    def scales(self, theta: Tensor) -> tuple[Tensor, Tensor]:
        return theta.new_ones(()), 1 + theta[0].exp()

    def similarity(self, first: Tensor, second: Tensor) -> Tensor:
        return self.kernel.forward(first, second)

    def gram(self, embedded: Tensor) -> Callable[[Tensor], Tensor]:
        unscaled = self.similarity(embedded, embedded)
        return lambda theta: self.scales(theta)[1] * unscaled


class LinearTerm(Term):
    """Bayesian linear regression on blocks of columns, each with its own variance.

    Args:
        embed: Gives blocks whose rows have about unit length.
        blocks: The block of each of the `k` columns.
        log_variances: The prior of each block's log variance.
    """

    def __init__(self, embed: Embedding, blocks: Tensor, log_variances: list[Prior]) -> None:
        super().__init__(embed, log_variances)
        self._blocks = blocks

    def scales(self, theta: Tensor) -> tuple[Tensor, Tensor]:
        return (theta / 2).exp()[self._blocks], theta.new_ones(())

    def similarity(self, first: Tensor, second: Tensor) -> Tensor:
        return first @ second.mT

    def self_similarity(self, embedded: Tensor) -> Tensor:
        return torch.linalg.vecdot(embedded, embedded)

    def gram(self, embedded: Tensor) -> Callable[[Tensor], Tensor]:
        if len(self.prior) > _MAX_STORED_GRAMS:
            return super().gram(embedded)
        parts = embedded.split(self._blocks.bincount().tolist(), dim=1)
        grams = torch.stack([(part @ part.T).flatten() for part in parts])
        return lambda theta: (theta.exp() @ grams).view(len(embedded), -1)


class HeatTerm(Term):
    """The heat kernel `exp(-sum_j rate_j * distance_j)`, over blocks j of columns.

    Each log rate is a shared one plus the block's own offset, so that few observations fit one
    lengthscale and many fit them all.

    Args:
        embed: Gives the columns.
        blocks: The block of each of the `k` columns.
        weights: The `k` weights of the squared gaps that add up to a block's distance.
        log_variance: The prior of the log variance.
        log_rate: The prior of the shared log rate, summed over blocks.
        rate_spread: The prior standard deviation of each offset.
    """

    def __init__(
        self,
        embed: Embedding,
        blocks: Tensor,
        weights: Tensor,
        log_variance: Prior = (0.0, 1.0),
        log_rate: Prior = (0.5, 1.0),
        rate_spread: float = 0.7,
    ) -> None:
        n_blocks = int(blocks.max()) + 1
        super().__init__(embed, [log_variance, log_rate, *[(0.0, rate_spread)] * n_blocks])
        self._blocks, self._weights = blocks, (weights.double() / n_blocks).sqrt()

    def scales(self, theta: Tensor) -> tuple[Tensor, Tensor]:
        return ((theta[1] + theta[2:]) / 2).exp()[self._blocks] * self._weights, theta[0].exp()

    def similarity(self, first: Tensor, second: Tensor) -> Tensor:
        return (-squared_distances(first, second)).exp()


class MaternTerm(HeatTerm):
    """`HeatTerm` with the rougher Matérn 5/2 profile, which falls about as fast."""

    def similarity(self, first: Tensor, second: Tensor) -> Tensor:
        # The floor keeps the root's gradient finite between equal points.
        squared = squared_distances(first, second).clamp_min(1e-20)
        radius = (6 * squared).sqrt()
        return torch.add(radius + 1, squared, alpha=2) * (-radius).exp()


def squared_distances(first: Tensor, second: Tensor) -> Tensor:
    """The `batch x n x m` squared distances of `batch x n x k` and `batch x m x k` rows."""
    rows, columns = torch.linalg.vecdot(first, first), torch.linalg.vecdot(second, second)
    return torch.add(rows[..., :, None] + columns[..., None, :], first @ second.mT, alpha=-2)
