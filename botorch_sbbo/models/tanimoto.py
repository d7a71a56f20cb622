"""The paper's Gaussian process."""

import torch
from torch import Tensor

from botorch_sbbo.models.features import Features
from botorch_sbbo.models.gp import GaussianProcess
from botorch_sbbo.models.terms import TanimotoTerm, Term

_RAMPS = 8


class TanimotoGP(GaussianProcess):
    """A GP whose covariance is the Tanimoto similarity (Moss and Griffiths, 2020).

    Without a `space`, it compares the columns as they are, which suits fingerprints. With one,
    categories are one-hot, a `Binary` is one bit, and ordered values share more the closer
    they are.

    Args:
        train_X: `n x d` points.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances.
        space: The parameters.
    """

    def _build_terms(self) -> list[Term]:
        if self.space is None:
            return [TanimotoTerm(torch.clone)]
        features = Features(self.space, self.train_X, ramps=_RAMPS)
        grid = self.space._grid
        is_graded = torch.from_numpy(grid.is_ordered & (grid.sizes > 2))[features.owners]
        return [TanimotoTerm(_TwoSidedBits(features, is_graded))]


class _TwoSidedBits:
    """Adds the complement of each ramp, so that low values count as much as high ones."""

    def __init__(self, features: Features, is_graded: Tensor) -> None:
        self._features = features
        self._graded = is_graded.nonzero()[:, 0]
        ramps = features.owners.bincount()[features.owners]
        self._weights = torch.where(is_graded, ramps.double().rsqrt(), 1.0)

    def __call__(self, X: Tensor) -> Tensor:
        bits = self._features(X)
        if not len(self._graded):
            return bits
        bits = bits * self._weights
        return torch.cat([bits, (self._weights - bits)[:, self._graded]], -1)
