"""The Gaussian that is left of the model once its scales are given."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import torch
from scipy.linalg.blas import get_blas_funcs
from torch import Tensor
from torch.linalg import cholesky_ex, solve_triangular

from botorch_sbbo.models.horseshoe.design import Design
from botorch_sbbo.models.horseshoe.prior import (
    INTERCEPT_SCALE,
    MIN_NOISE_VARIANCE,
    noise_variances,
)

# A bound on the norm of the rounding error of a float32 Gram matrix, per unit of its diagonal
# and of the square root of its size, with a margin of about five.
_FLOAT32_ERROR = 2e-6


class Factored(NamedTuple):
    """The scales, the log density of the targets given them, and the Cholesky factor behind it."""

    global_scale: Tensor
    noise_scale: Tensor
    log_evidence: float
    root: Tensor


class Conditional(ABC):
    """The intercept and the weights, given the scales and the data."""

    def __init__(self, design: Design, known_noise: Tensor, targets: Tensor) -> None:
        self.design, self.known_noise, self.targets = design, known_noise, targets

    @abstractmethod
    def set_local_scales(self, local_scales: Tensor, global_scale: Tensor) -> None:
        """Prepare for these local scales, and for global scales near the given one."""

    @abstractmethod
    def factor(self, global_scale: Tensor, noise_scale: Tensor) -> Factored:
        """Integrate out the intercept and weights. The evidence is -inf if that fails."""

    @abstractmethod
    def draw(self, factored: Factored, count: int) -> tuple[Tensor, Tensor]:
        """Independent draws of the intercept (`count`) and the weights (`count x terms`)."""


class DualConditional(Conditional):
    """Works on the `n x n` covariance of the targets (Bhattacharya et al. 2016).

    Nearly all the time goes into the Gram matrix, and nearly all terms are shrunk so far that
    their rounding in float32 is well below the noise floor. Only the rest need float64.
    """

    def set_local_scales(self, local_scales: Tensor, global_scale: Tensor) -> None:
        n = self.design.n_points
        variances, order = ((global_scale * local_scales) ** 2 * self.design.mean_squares).sort()
        self._large = order[variances.cumsum(0) > MIN_NOISE_VARIANCE / (_FLOAT32_ERROR * n**0.5)]
        self._local_scales = local_scales
        self._small_scales = local_scales.float().index_fill(0, self._large, 0.0)
        # Tinier scales add nothing, and their squares would be denormal numbers, which are slow.
        self._small_scales[self._small_scales < 1e-12] = 0.0
        self._gram = torch.zeros(n, n, dtype=torch.float64)
        gram = self._gram.numpy()
        for _, scales, block in self._blocks():
            scaled = (block * scales[:, None]).numpy().T
            # Only the lower triangle is computed, and only that is read by Cholesky.
            gram += get_blas_funcs("syrk", [scaled])(1.0, scaled).T

    def factor(self, global_scale: Tensor, noise_scale: Tensor) -> Factored:
        covariance = (self._gram * global_scale**2).add_(INTERCEPT_SCALE**2)
        covariance.diagonal().add_(noise_variances(noise_scale, self.known_noise))
        root, failed = cholesky_ex(covariance)
        whitened = solve_triangular(root, self.targets[:, None], upper=False)
        evidence = -root.diagonal().log().sum() - whitened.square().sum() / 2
        return Factored(global_scale, noise_scale, -torch.inf if failed else evidence.item(), root)

    def draw(self, factored: Factored, count: int) -> tuple[Tensor, Tensor]:
        # Draw everything from the prior, then correct it by what its targets miss.
        global_scale, noise_scale, _, root = factored
        weights = torch.randn(count, self.design.n_terms, dtype=torch.float32).double()
        intercept = INTERCEPT_SCALE * torch.randn(count, dtype=torch.float64)
        noise = torch.randn(count, self.design.n_points, dtype=torch.float64)
        noise *= noise_variances(noise_scale, self.known_noise).sqrt()
        missed = self.targets - intercept[:, None] - noise
        for terms, scales, block in self._blocks():
            missed -= global_scale * ((weights[:, terms] * scales).to(block) @ block).double()
        whitened = solve_triangular(root, missed.T, upper=False)
        solved = solve_triangular(root.T, whitened, upper=True).T
        for terms, scales, block in self._blocks():
            weights[:, terms] += global_scale * (scales * (solved.to(block) @ block.T)).double()
        return intercept + INTERCEPT_SCALE**2 * solved.sum(1), weights

    def _blocks(self) -> Iterator[tuple[Tensor | slice, Tensor, Tensor]]:
        """Terms, local scales and values. Each term has a non-zero scale in one block at most."""
        for run, block in self.design.blocks():
            yield run, self._small_scales[run], block
        if len(self._large):
            for terms in self._large.split(self.design.block_size):
                yield terms, self._local_scales[terms], self.design.rows(terms).double()


class PrimalConditional(Conditional):
    """Works on the precision of the weights, for fewer terms than points."""

    def __init__(self, design: Design, known_noise: Tensor, targets: Tensor) -> None:
        super().__init__(design, known_noise, targets)
        # The intercept is the first row, and the targets ride along as the last.
        rows = torch.cat([torch.ones_like(targets)[None], design.rows(), targets[None]])
        is_inferred = known_noise.isnan()
        inferred = rows[:, is_inferred]
        known = rows[:, ~is_inferred] / (known_noise[~is_inferred] + MIN_NOISE_VARIANCE).sqrt()
        self._inferred_products, self._known_products = inferred @ inferred.T, known @ known.T

    def set_local_scales(self, local_scales: Tensor, global_scale: Tensor) -> None:
        self._local_scales = local_scales

    def factor(self, global_scale: Tensor, noise_scale: Tensor) -> Factored:
        one = self.targets.new_ones(1)
        scales = torch.cat([INTERCEPT_SCALE * one, global_scale * self._local_scales, one])
        products = self._inferred_products / (noise_scale**2 + MIN_NOISE_VARIANCE)
        products.add_(self._known_products).mul_(scales).mul_(scales[:, None]).diagonal().add_(1.0)
        # The factor's last row holds the whitened mean, and its corner one plus the misfit.
        root, failed = cholesky_ex(products)
        log_noise = noise_variances(noise_scale, self.known_noise).log().sum()
        evidence = -root.diagonal()[:-1].log().sum() - (log_noise + root[-1, -1] ** 2 - 1) / 2
        return Factored(global_scale, noise_scale, -torch.inf if failed else evidence.item(), root)

    def draw(self, factored: Factored, count: int) -> tuple[Tensor, Tensor]:
        root = factored.root
        whitened = root[-1, :-1] + torch.randn(count, len(root) - 1, dtype=torch.float64)
        draws = solve_triangular(root[:-1, :-1], whitened, upper=False, left=False)
        return INTERCEPT_SCALE * draws[:, 0], draws[:, 1:]
