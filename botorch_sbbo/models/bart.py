"""Bayesian additive regression trees."""

import json
from functools import cache
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from botorch_sbbo._extras import import_extra
from botorch_sbbo.models.features import Features
from botorch_sbbo.models.options import check_counts
from botorch_sbbo.models.paths import PathSurrogate
from botorch_sbbo.models.trees import FlatTrees, Tree
from botorch_sbbo.space import Space

# The inverse gamma prior of the noise variance, on the standardised scale.
NOISE_SHAPE, NOISE_SCALE = 1.5, 0.05
# Under less noise, nearly every change to a tree is rejected.
_MIN_KNOWN_NOISE = 5e-3
_MIN_ROWS = 3


class BARTModel(PathSurrogate):
    """A sum of small trees sampled by stochtree, for interactions of any order.

    It has no gradients, and every fit starts afresh. It needs the extra `bart`.

    Args:
        train_X: `n x d` points, encoded as by `space.encode`.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances, NaN where unknown.
        space: The parameters. Without it, columns are plain numeric features.
        num_trees: The trees in each sum.
        num_paths: The number of posterior functions to keep.
        warmup_steps: The MCMC sweeps to discard first.
        thinning: The sweeps for each kept function.
    """

    def __init__(
        self,
        train_X: Tensor,
        train_Y: Tensor,
        train_Yvar: Tensor | None = None,
        space: Space | None = None,
        *,
        num_trees: int = 50,
        num_paths: int = 32,
        warmup_steps: int = 200,
        thinning: int = 8,
    ) -> None:
        super().__init__(train_X, train_Y, train_Yvar, space)
        check_counts(num_trees=num_trees, num_paths=num_paths, thinning=thinning)
        check_counts(0, warmup_steps=warmup_steps)
        import_extra("stochtree", "bart")
        self.num_trees, self.num_paths = num_trees, num_paths
        self.warmup_steps, self.thinning = warmup_steps, thinning
        self._features = Features(self.space, self.train_X)

    def _fit(self, previous: Self | None) -> None:
        features, known = self._features(self.train_X), self._known_noise
        is_inferred = known.isnan()
        self._noise = known.mean()
        if is_inferred.any():
            sampler = self._sample(features[is_inferred], self._targets[is_inferred])
            self._noise = torch.tensor(sampler.global_var_samples)
        if not is_inferred.all():
            # stochtree infers all noise or none, so what is unknown is fixed at its estimate.
            self._noise = self._noise.mean()
            variances = known.where(~is_inferred, self._noise).clamp_min(_MIN_KNOWN_NOISE)
            sampler = self._sample(features, self._targets, variances)
        self._trees = flatten_forests(sampler)

    def _sample(self, features: Tensor, targets: Tensor, variances: Tensor | None = None) -> Any:
        """A sampled stochtree model, with the given noise variances or one that it infers."""
        is_noise_known = variances is not None
        if len(targets) < _MIN_ROWS:
            # stochtree refuses so few rows. Copies that share a row's weight say the same of f.
            variances = torch.ones_like(targets) if variances is None else variances
            variances = variances.repeat(_MIN_ROWS) * _MIN_ROWS
            features, targets = features.repeat(_MIN_ROWS, 1), targets.repeat(_MIN_ROWS)
        sampler = import_extra("stochtree", "bart").BARTModel()
        sampler.sample(
            features.numpy(),
            targets.numpy(),
            observation_weights=None if variances is None else variances.numpy() ** _weight_power(),
            num_gfr=0,
            num_burnin=self.warmup_steps,
            num_mcmc=self.num_paths,
            general_params={
                "standardize": False,
                "sample_sigma2_global": not is_noise_known,
                "sigma2_init": 1.0,
                "sigma2_global_shape": NOISE_SHAPE,
                "sigma2_global_scale": NOISE_SCALE,
                "keep_every": self.thinning,
                "random_seed": int(torch.randint(2**31 - 1, ())),
            },
            mean_forest_params={
                "num_trees": self.num_trees,
                "min_samples_leaf": 1,
                "sample_sigma2_leaf": False,
                "sigma2_leaf_init": 1 / self.num_trees,
                "sigma2_leaf_scale": 1 / self.num_trees,
            },
        )
        return sampler

    def _paths(self, X: Tensor) -> Tensor:
        return self._trees(self._features(X))

    def _noise_variance(self) -> Tensor:
        return self._noise


@cache
def _weight_power() -> int:
    """The power of a noise variance that stochtree wants as a weight.

    Its manual says -1 and version 0.4.5 acts on 1, so ask: of two groups of rows that disagree,
    does the fit follow the one with the small weights?
    """
    targets = np.repeat([1.0, -1.0], 10)
    sampler = import_extra("stochtree", "bart").BARTModel()
    sampler.sample(
        np.tile([[0.0], [1.0]], (10, 1)),
        targets,
        observation_weights=100.0**-targets,
        num_gfr=0,
        num_mcmc=2,
        general_params={"sample_sigma2_global": False, "random_seed": 0},
        mean_forest_params={"num_trees": 1},
    )
    return 1 if sampler.y_hat_train.mean() > 0 else -1


def flatten_forests(sampler: Any) -> FlatTrees:
    """The forests of an unstandardised stochtree model, one an output, free of its C++ objects."""
    dump = json.loads(sampler.forest_container_mean.dump_json_string())
    trees = []
    for path in range(dump["num_samples"]):
        for index in range(dump["num_trees"]):
            tree = dump[f"forest_{path}"][f"tree_{index}"]
            tests = tree["split_index"], tree["threshold"]
            trees.append(Tree(tree["left"], tree["right"], *tests, tree["leaf_value"], path))
    return FlatTrees(trees, dump["num_samples"])
