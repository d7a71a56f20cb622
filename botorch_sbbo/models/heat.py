"""A Gaussian process on the product graph of the parameters."""

import torch
from torch import Tensor

from botorch_sbbo.models.features import Features
from botorch_sbbo.models.gp import GaussianProcess
from botorch_sbbo.models.terms import HeatTerm, Term


class HeatKernelGP(GaussianProcess):
    """A GP with the heat (Hamming, diffusion) kernel of COMBO and Casmopolitan.

    Each parameter has its own lengthscale, under a prior that pulls them together. Ordinal,
    integer and real parameters are the more alike the closer their values.

    Args:
        train_X: `n x d` points.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances.
        space: The parameters. Without it, every column is ordered.
    """

    def _build_terms(self) -> list[Term]:
        return [HeatTerm(*self._parameter_blocks())]

    def _parameter_blocks(self) -> tuple[Features, Tensor, Tensor]:
        """The features, the parameter that each belongs to, and its weight in the distance."""
        features = Features(self.space, self.train_X)
        # Two categories differ in two indicators; two random ordered values by only 1/6 squared.
        ordered = 1.0 + 2.0 * self._is_graded()[features.owners]
        return features, features.owners, torch.where(features.is_indicator, 0.5, ordered)

    def _is_graded(self) -> Tensor:
        """The `d` flags of ordered columns with more than two values."""
        if self.space is None:
            return ((self.train_X != 0) & (self.train_X != 1)).any(0)
        grid = self.space._grid
        return torch.from_numpy(grid.is_ordered & (grid.sizes > 2))
