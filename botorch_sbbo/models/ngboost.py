"""Natural gradient boosting."""

import math
import warnings
from typing import Any, Self

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from botorch_sbbo._extras import import_extra
from botorch_sbbo.models.features import Features
from botorch_sbbo.models.gaussian import GaussianSurrogate, Prediction
from botorch_sbbo.models.options import check_choice, check_counts
from botorch_sbbo.models.trees import FlatTrees, Tree
from botorch_sbbo.space import Space

_MAX_SCALE = 3.0
_TREE_DEPTH = 3
_LASSO_RAMPS = 4
# The sum of the learning rates of all stages.
_TOTAL_RATE = 5.0
# Points that differ in this share of their parameters have a correlation of 1 / e.
_CORRELATION_LENGTH = 0.25
# The error that boosting leaves even without noise; it bounds the weights of observations.
_MODEL_VARIANCE = 0.1


class NGBoostModel(GaussianSurrogate):
    """NGBoost with a Normal distribution and the log score. It needs the extra `ngboost`.

    NGBoost gives a mean and a scale for each point, and nothing about pairs of points. Here they
    are joined by a fixed correlation that decays with the share of parameters that differ. That
    leaves each marginal as it is, and makes the points of a batch spread out.

    The scale is kept above the standard error of the outcomes' mean, as boosting would shrink it
    to nothing on few points. It does not tell noise from ignorance, nor grow away from the data.

    Args:
        train_X: `n x d` points, encoded as by `space.encode`.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances, NaN where unknown. Noisy rows weigh less.
        space: The parameters. Without it, columns are plain numeric features.
        learner: "tree" for trees of depth 3, or "lasso" for linear models, whose penalty for the
            mean is chosen by cross-validation once a fit.
        num_stages: The boosting stages. The learning rate is `5 / num_stages`, at most 0.5.
    """

    def __init__(
        self,
        train_X: Tensor,
        train_Y: Tensor,
        train_Yvar: Tensor | None = None,
        space: Space | None = None,
        *,
        learner: str = "tree",
        num_stages: int = 40,
    ) -> None:
        super().__init__(train_X, train_Y, train_Yvar, space)
        check_choice("learner", learner, ["tree", "lasso"])
        check_counts(num_stages=num_stages)
        import_extra("ngboost", "ngboost")
        self.learner, self.num_stages = learner, num_stages
        ramps = _LASSO_RAMPS if learner == "lasso" else 1
        self._features = features = Features(self.space, self.train_X, ramps)
        self._log_scale_range = -math.log(len(train_X)) / 2, math.log(_MAX_SCALE)
        # So scaled, features have a squared distance of 1 / length if all parameters differ fully.
        spans = torch.where(features.is_indicator, 2, features.owners.bincount()[features.owners])
        self._distance_scale = (spans.double() * train_X.shape[1] * _CORRELATION_LENGTH).rsqrt()

    def _fit(self, previous: Self | None) -> None:
        features = self._features(self.train_X)
        self._start = features.new_zeros(2)
        self._slopes = features.new_zeros(self._features.width, 2)
        self._trees = FlatTrees([], 2)
        # NGBoost raises on constant outcomes, for which the standard normal start is the answer.
        if self._targets.std(correction=0) > 0.5:
            self._flatten(self._boost(features.numpy()))
        residuals = self._targets - self._predict(self.train_X).mean
        self._noise = residuals.square().mean().clamp_min(1e-4)

    def _boost(self, features: ndarray) -> Any:
        """A fitted `NGBRegressor`."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.tree import DecisionTreeRegressor

        ngboost = import_extra("ngboost", "ngboost")
        log_scale_range = self._log_scale_range

        class BoundedNormal(ngboost.distns.Normal):  # type: ignore[name-defined]
            def __init__(self, params: ndarray) -> None:
                super().__init__(np.stack([params[0], np.clip(params[1], *log_scale_range)]))

        targets, weights = self._targets.numpy(), None
        if not self._known_noise.isnan().all():
            precisions = 1 / (self._known_noise.nan_to_num(_MODEL_VARIANCE) + _MODEL_VARIANCE)
            weights = (precisions / precisions.mean()).numpy()
        with warnings.catch_warnings():
            # Later stages take up whatever one lasso leaves unfinished.
            warnings.simplefilter("ignore", ConvergenceWarning)
            if self.learner == "tree":
                # Without a least weight, a noisy row would get a leaf of its own and be believed.
                least = 0.25 / len(targets)
                base = DecisionTreeRegressor(max_depth=_TREE_DEPTH, min_weight_fraction_leaf=least)
            else:
                base = _lasso_learners(features, targets, weights)
            booster = ngboost.NGBRegressor(
                Dist=BoundedNormal,
                Score=ngboost.scores.LogScore,
                Base=base,
                n_estimators=self.num_stages,
                learning_rate=min(_TOTAL_RATE / self.num_stages, 0.5),
                random_state=int(torch.randint(2**31 - 1, ())),
                verbose=False,
            )
            return booster.fit(features, targets, sample_weight=weights)

    def _flatten(self, booster: Any) -> None:
        """Copy the learners into arrays: NGBoost's own `predict` calls each of them in turn."""
        self._start = torch.tensor(booster.init_params)
        trees = []
        for learners, scaling in zip(booster.base_models, booster.scalings, strict=True):
            step = -booster.learning_rate * scaling
            for output, learner in enumerate(learners):
                if self.learner == "tree":
                    tree = learner.tree_
                    nodes = tree.children_left, tree.children_right, tree.feature, tree.threshold
                    trees.append(Tree(*nodes, step * tree.value[:, 0, 0], output))
                else:
                    self._start[output] += step * learner.intercept_
                    self._slopes[:, output] += step * torch.from_numpy(learner.coef_)
        self._trees = FlatTrees(trees, 2)

    def _predict(self, X: Tensor) -> Prediction:
        if self.learner == "tree":
            features = self._features(X.detach())
            # scikit-learn's trees compare in float32.
            params = self._start + self._trees(features.float()).T
        else:
            features = self._features(X)
            params = self._start + features @ self._slopes
        scale = params[:, 1:].clamp(*self._log_scale_range).exp()
        return Prediction(params[:, 0], scale[:, 0] ** 2, (scale, features * self._distance_scale))

    def _covariance(self, first: Prediction, second: Prediction) -> Tensor:
        (scale, at), (other_scale, other) = first.factors, second.factors
        norms = at.square().sum(-1)[..., None] + other.square().sum(-1)[..., None, :]
        return scale * other_scale.mT * (2 * at @ other.mT - norms).exp()

    def _noise_variance(self) -> Tensor:
        return self._noise


def _lasso_learners(features: ndarray, targets: ndarray, weights: ndarray | None) -> list[Any]:
    """The learners of the mean and of the log scale."""
    from sklearn.linear_model import Lasso, LassoCV
    from sklearn.model_selection import KFold

    n, width = features.shape
    folds = KFold(min(n, 5), shuffle=True)
    search = LassoCV(alphas=16, eps=1e-2, cv=folds, tol=1e-3, max_iter=200)
    penalty = search.fit(features, targets, sample_weight=weights).alpha_
    # The scale's gradients are mostly noise, with a deviation near 0.7 against at most 0.5 for a
    # feature. This is the penalty that keeps such noise out.
    scale_penalty = 0.35 * math.sqrt(2 * math.log(width + 1) / n)
    return [Lasso(alpha, tol=1e-3, max_iter=200) for alpha in (penalty, scale_penalty)]
