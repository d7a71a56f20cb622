"""Exact Gaussian process regression, built for many small queries."""

import copy
from abc import abstractmethod
from typing import Self

import numpy as np
import torch
from linear_operator.utils.cholesky import psd_safe_cholesky
from scipy.optimize import Bounds, minimize
from torch import Tensor

from botorch_sbbo.models.base import Surrogate
from botorch_sbbo.models.gaussian import GaussianSurrogate, Prediction
from botorch_sbbo.models.terms import Term
from botorch_sbbo.space import Space

_LOG_NOISE_PRIOR = (-5.0, 2.5)
_MIN_NOISE = 1e-6
_MEAN_VARIANCE = 1.0
_PRIOR_REACH = 4.5
_MAX_TUNING_POINTS = 512
_COLD_EVALUATIONS = 60
_WARM_EVALUATIONS = 10
_RESTART_PERIOD = 16


class GaussianProcess(GaussianSurrogate):
    """A GP with an unknown constant mean, and hyperparameters at their posterior mode.

    Attributes:
        hyperparameters: The log noise variance, then each term's own.
    """

    def __init__(
        self,
        train_X: Tensor,
        train_Y: Tensor,
        train_Yvar: Tensor | None = None,
        space: Space | None = None,
    ) -> None:
        super().__init__(train_X, train_Y, train_Yvar, space)
        self._terms = self._build_terms()
        noise_prior = torch.tensor([_LOG_NOISE_PRIOR], dtype=torch.float64)
        self._prior = torch.cat([noise_prior, *(term.prior for term in self._terms)])
        self.hyperparameters = self._prior[:, 0].clone()

    @abstractmethod
    def _build_terms(self) -> list[Term]:
        """The summands of the covariance."""

    def with_data(self, train_X: Tensor, train_Y: Tensor, train_Yvar: Tensor | None = None) -> Self:
        """A fitted copy with the same hyperparameters, conditioned on other data only."""
        self._check_fitted()
        other = copy.copy(self)
        Surrogate.__init__(other, train_X, train_Y, train_Yvar, self.space)
        # The hyperparameters are in units of this model's scale.
        other._y_scale = self._y_scale
        other._condition()
        other.is_fitted = True
        return other.eval()

    def _fit(self, previous: Self | None) -> None:
        cold = self._prior[:, 0]
        starts = [(cold, _COLD_EVALUATIONS)]
        if previous is not None and previous.hyperparameters.shape == cold.shape:
            n, n_before = len(self.train_X), len(previous.train_X)
            # A mode found on few points can be a poor one, so the fit starts afresh now and then.
            if n // _RESTART_PERIOD == n_before // _RESTART_PERIOD:
                starts.clear()
            starts.append((previous.hyperparameters, _WARM_EVALUATIONS))
        self.hyperparameters = self._find_mode(starts)
        self._condition()

    def _find_mode(self, starts: list[tuple[Tensor, int]]) -> Tensor:
        """The best hyperparameters found from each start within its number of evaluations."""
        rows = self._tuning_rows()
        grams = [term.gram(term.embed(self.train_X[rows])) for term in self._terms]
        targets, known = self._targets[rows, None], self._known_noise[rows]
        mean, spread = self._prior.T

        def loss(whitened: np.ndarray) -> tuple[float, np.ndarray]:
            z = torch.tensor(whitened, requires_grad=True)
            theta = mean + spread * z
            parts = (gram(own) for gram, own in zip(grams, self._split(theta), strict=True))
            covariance = sum(parts, torch.diag(_noise(theta, known)) + _MEAN_VARIANCE)
            root = psd_safe_cholesky(covariance.detach(), max_tries=6)
            precision = torch.cholesky_inverse(root)
            weights = precision @ targets
            # The likelihood's gradient in the covariance is known; autograd does only the rest.
            covariance.backward(0.5 * (precision - weights * weights.T))
            value = 0.5 * (weights * targets).sum() + root.diagonal().log().sum()
            return value.item() + 0.5 * whitened @ whitened, np.asarray(z.grad) + whitened

        results = [
            minimize(
                loss,
                ((start - mean) / spread).numpy(),
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(-_PRIOR_REACH, _PRIOR_REACH),
                options={"maxfun": evaluations, "ftol": 1e-5, "gtol": 2e-2},
            )
            for start, evaluations in starts
        ]
        return mean + spread * torch.from_numpy(min(results, key=lambda result: result.fun).x)

    def _tuning_rows(self) -> Tensor:
        """All rows or, as the cost is cubic, a sample spread evenly over the outcomes' ranks."""
        n = len(self.train_X)
        ranks = torch.linspace(0, n - 1, min(n, _MAX_TUNING_POINTS)).round().long()
        return self._targets.argsort(stable=True)[ranks]

    def _condition(self) -> None:
        own = zip(self._terms, self._split(self.hyperparameters), strict=True)
        scales = [term.scales(theta) for term, theta in own]
        self._column_scales = [columns for columns, _ in scales]
        self._variances = [variance.item() for _, variance in scales]
        self._embedded = self._embed(self.train_X)
        covariance = self._prior_covariance(self._embedded, self._embedded)
        covariance.diagonal().add_(_noise(self.hyperparameters, self._known_noise))
        self._root = psd_safe_cholesky(covariance, max_tries=6)
        self._weights = torch.cholesky_solve(self._targets[:, None], self._root)[:, 0]

    def _embed(self, X: Tensor) -> tuple[Tensor, ...]:
        parts = zip(self._terms, self._column_scales, strict=True)
        return tuple(term.embed(X) * scales for term, scales in parts)

    def _predict(self, X: Tensor) -> Prediction:
        embedded = self._embed(X)
        cross = self._prior_covariance(embedded, self._embedded)
        explained = torch.linalg.solve_triangular(self._root, cross.T, upper=False).T
        parts = zip(self._terms, self._variances, embedded, strict=True)
        prior = _MEAN_VARIANCE + sum(v * term.self_similarity(own) for term, v, own in parts)
        variance = (prior - torch.linalg.vecdot(explained, explained)).clamp_min(1e-12)
        return Prediction(cross @ self._weights, variance, (explained, *embedded))

    def _covariance(self, first: Prediction, second: Prediction) -> Tensor:
        prior = self._prior_covariance(first.factors[1:], second.factors[1:])
        return prior - first.factors[0] @ second.factors[0].mT

    def _prior_covariance(self, first: tuple[Tensor, ...], second: tuple[Tensor, ...]) -> Tensor:
        total = first[0].new_full((), _MEAN_VARIANCE)
        for term, variance, a, b in zip(self._terms, self._variances, first, second, strict=True):
            total = torch.add(total, term.similarity(a, b), alpha=variance)
        return total

    def _noise_variance(self) -> Tensor:
        return self.hyperparameters[0].exp() + _MIN_NOISE

    def _split(self, theta: Tensor) -> tuple[Tensor, ...]:
        return theta[1:].split([len(term.prior) for term in self._terms])


def _noise(theta: Tensor, known: Tensor) -> Tensor:
    return torch.where(known.isnan(), theta[0].exp(), known) + _MIN_NOISE
