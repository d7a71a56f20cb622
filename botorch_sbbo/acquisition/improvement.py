"""The expected improvement that one more point adds to a batch."""

import math
from abc import abstractmethod
from functools import partial
from typing import Any, cast

import torch
from botorch.models.model import Model
from botorch.posteriors import GPyTorchPosterior, Posterior
from botorch.utils.safe_math import log_fatplus
from botorch.utils.sampling import draw_sobol_normal_samples
from botorch.utils.transforms import t_batch_mode_transform
from linear_operator.utils.cholesky import psd_safe_cholesky
from torch import Tensor

from botorch_sbbo._compat import LogScaleAcquisition
from botorch_sbbo.acquisition.utilities import FLOOR
from botorch_sbbo.models.gaussian import GaussianSurrogate, Moments
from botorch_sbbo.models.paths import SamplePathPosterior

_FANTASIES = 64
_SMOOTHING = 1e-3
_JOINT_POINTS = 256


class MarginalImprovement(LogScaleAcquisition):
    """log E[(f(x) - max(best_f, f(baseline), f(pending)))⁺], with f = `offset + weight * y`.

    Adding x to a batch raises qEI or qNEI by exactly this much, so both have the same greedy
    maximiser. The given points are drawn once, not once a candidate, which keeps the cost of a
    large batch about linear in its size.

    Args:
        model: A fitted model with one output.
        scale: The typical spread of f.
        best_f: The value to beat.
        weight: Multiplies the model's output.
        offset: Is added to that.
        X_baseline: `n x d` observed points whose unknown true values are to be beaten.
    """

    def __init__(
        self,
        model: Model,
        scale: float,
        best_f: float = -math.inf,
        weight: float = 1.0,
        offset: float = 0.0,
        X_baseline: Tensor | None = None,
    ) -> None:
        super().__init__(model)
        self.scale, self.best_f, self.weight, self.offset = scale, best_f, weight, offset
        self.X_baseline = X_baseline
        self.set_X_pending(None)

    def set_X_pending(self, X_pending: Tensor | None = None) -> None:
        super().set_X_pending(X_pending)
        given = [X for X in (self.X_baseline, self.X_pending) if X is not None and len(X)]
        with torch.no_grad():
            self._condition_on(torch.cat([X.to(given[0]) for X in given]) if given else None)

    @abstractmethod
    def _condition_on(self, given: Tensor | None) -> None:
        """Draw the value to beat, given `m x d` baseline and pending points."""

    @abstractmethod
    def _improvement_draws(self, X: Tensor, n: int) -> Tensor:
        """`n x b` fresh, independent draws of f less the value to beat, at `b x d` points."""

    def log_utility(self, improvement: Tensor) -> Tensor:
        return improvement.clamp_min(FLOOR * self.scale).log()

    def draw_log_utilities(self, X: Tensor, n: int) -> Tensor:
        """`n x b` fresh draws of the floored log improvement at `b x d` points."""
        return self.log_utility(self._improvement_draws(X, n))


class PathImprovement(MarginalImprovement):
    """For a model with sample paths: the mean over all of them, smoothed as in qLogEI."""

    @t_batch_mode_transform(expected_q=1, assert_output_shape=False)  # type: ignore[arg-type]
    def forward(self, X: Tensor) -> Tensor:
        """The log improvement at `batch x 1 x d` points (`batch`)."""
        gaps = self._values(X.flatten(0, -2)) - self._to_beat
        smoothed = log_fatplus(gaps, tau=_SMOOTHING * self.scale)
        return (smoothed.logsumexp(0) - math.log(len(gaps))).view(X.shape[:-2])

    def _values(self, X: Tensor) -> Tensor:
        posterior = cast(SamplePathPosterior, self.model.posterior(X.double()))
        return self.offset + self.weight * posterior.values[..., 0]

    def _condition_on(self, given: Tensor | None) -> None:
        self._to_beat: Tensor | float = self.best_f
        if given is not None:
            self._to_beat = self._values(given).amax(-1, keepdim=True).clamp_min(self.best_f)

    def _improvement_draws(self, X: Tensor, n: int) -> Tensor:
        gaps = self._values(X) - self._to_beat
        return gaps.gather(0, torch.randint(len(gaps), (n, len(X)), device=gaps.device))


class GaussianImprovement(MarginalImprovement):
    """For a Gaussian model: in closed form, given each draw of the baseline and pending values."""

    _moments: Moments | None
    _root: Tensor
    _normals: Tensor

    @t_batch_mode_transform(expected_q=1, assert_output_shape=False)  # type: ignore[arg-type]
    def forward(self, X: Tensor) -> Tensor:
        """The log improvement at `batch x 1 x d` points (`batch`)."""
        gaps, deviation = self.predict(X.flatten(0, -2))
        values = log_standard_improvement(gaps / deviation)
        mean = values[0] if len(gaps) == 1 else values.logsumexp(0) - math.log(len(gaps))
        return (mean + deviation.log()).view(X.shape[:-2])

    def predict(self, X: Tensor) -> tuple[Tensor, Tensor]:
        """The mean (`draws x b`) and deviation (`b`) of f less the value to beat, at `b x d`."""
        if self._moments is None:
            self._moments = self._bind_moments(X[:0])
        mean, variance, cross = self._moments(X)
        mean = mean[None]
        if cross.shape[1]:
            loadings = torch.linalg.solve_triangular(self._root, cross.T, upper=False)
            mean, variance = mean + self._normals @ loadings, variance - loadings.square().sum(0)
        deviation = (self.weight**2 * variance).clamp_min((1e-7 * self.scale) ** 2).sqrt()
        return self.weight * mean + (self.offset - self._to_beat), deviation

    def _condition_on(self, given: Tensor | None) -> None:
        self._to_beat: Tensor | float = self.best_f
        self._moments = None
        if given is None:
            return
        self._moments = self._bind_moments(given)
        mean, _, covariance = self._moments(given)
        unit = (self.scale / self.weight) ** 2
        jitter = 1e-8 * torch.eye(len(given)).to(mean)
        self._root = psd_safe_cholesky(covariance / unit + jitter, max_tries=8) * unit**0.5
        self._normals = draw_sobol_normal_samples(len(given), _FANTASIES, seed=0).to(mean)
        values = self.offset + self.weight * (mean + self._normals @ self._root.T)
        self._to_beat = values.amax(-1, keepdim=True).clamp_min(self.best_f)

    def _bind_moments(self, given: Tensor) -> Moments:
        if isinstance(self.model, GaussianSurrogate):
            return self.model._moments_against(given)
        return partial(_joint_moments, self.model, given)

    def _improvement_draws(self, X: Tensor, n: int) -> Tensor:
        gaps, deviation = self.predict(X)
        if len(gaps) > 1:
            gaps = gaps.gather(0, torch.randint(len(gaps), (n, len(X)), device=gaps.device))
        # Single precision is several times faster to draw.
        return gaps + deviation * torch.randn(n, len(X), dtype=torch.float32, device=gaps.device)


def improvement_class(posterior: Posterior) -> type[MarginalImprovement] | None:
    """The form that suits a model whose posterior at `n x d` points this is, if there is one."""
    if type(posterior) is SamplePathPosterior:
        return PathImprovement
    if type(posterior) is GPyTorchPosterior and posterior.mean.shape[1:] == (1,):
        return GaussianImprovement
    return None


def mean_and_variance(posterior: Any) -> tuple[Tensor, Tensor]:
    """The `batch x q x m` moments, which `Posterior` itself does not declare."""
    return posterior.mean, posterior.variance


def spread(posterior: Posterior) -> float:
    """The standard deviation of the output over a posterior's points and draws; never 0."""
    mean, variance = (moment.double() for moment in mean_and_variance(posterior))
    total = (mean.var(correction=0) + variance.mean()).sqrt().item()
    return total or mean.abs().max().item() or 1.0


def log_standard_improvement(u: Tensor) -> Tensor:
    """log E[(Z + u)⁺] for a standard normal Z, finite far into the lower tail."""
    distance = u.abs()
    # Past 1e4 the bracket is lost to rounding, and the square dominates.
    near = distance.clamp_max(1e4)
    bracket = torch.log1p(-math.sqrt(math.pi / 2) * near * torch.special.erfcx(near / math.sqrt(2)))
    tail = bracket - 0.5 * (distance.square() + math.log(2 * math.pi))
    return torch.where(u > 0, (distance + tail.exp()).log(), tail)


def _joint_moments(model: Model, given: Tensor, X: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """`Moments` of any Gaussian model. One joint posterior is far cheaper than one a point."""
    parts, m = [], len(given)
    for chunk in X.split(_JOINT_POINTS):
        joint = cast(GPyTorchPosterior, model.posterior(torch.cat([given.to(chunk), chunk])))
        mean, variance = joint.mean[m:, 0].double(), joint.variance[m:, 0].double()
        cross = joint.distribution.covariance_matrix[m:, :m] if m else mean[:, None][:, :0]
        parts.append((mean, variance, cross.double()))
    means, variances, crosses = zip(*parts, strict=True)
    return torch.cat(means), torch.cat(variances), torch.cat(crosses)
