"""Intervals have about their nominal coverage on data drawn from the model's own prior."""

import numpy as np
import pytest
import torch

from botorch_sbbo import Binary, Space, fit_surrogate
from botorch_sbbo.models import BARTModel, BayesianNeuralNetwork, HorseshoeRegression, bart, bnn
from botorch_sbbo.models.horseshoe import prior
from botorch_sbbo.models.horseshoe.design import Design
from botorch_sbbo.models.horseshoe.terms import Terms

SPACE = Space({f"s{i}": Binary() for i in range(7)})
N_TRAIN, N_TEST, N_DATA_SETS = 20, 40, 24


def horseshoe_prior(X):
    design = Design(Terms(SPACE, X, "all"), X).rows().double()
    noise = prior.noise_scale_prior().sample() ** 2 + prior.MIN_NOISE_VARIANCE
    return prior.horseshoe_model(design, torch.zeros(len(X)).double()), noise


def network_prior(X):
    network = BayesianNeuralNetwork(X, X[:, :1], space=SPACE)
    layers = network._unpack(torch.randn(1, sum(network._layer_sizes)))
    basis = network._basis(network._inputs(X), layers)[0]
    noise = torch.distributions.LogNormal(*bnn._NOISE_PRIOR).sample() ** 2
    return basis @ torch.randn(basis.shape[1]).double(), noise


def forest_prior(X):
    def tree(rows, depth):
        splittable = [column for column in range(X.shape[1]) if X[rows, column].std(correction=0)]
        if not splittable or torch.rand(()) > 0.95 / (1 + depth) ** 2:
            return rows * torch.randn(()) / 50**0.5
        is_on = X[:, splittable[torch.randint(len(splittable), ())]] == 1
        return tree(rows & is_on, depth + 1) + tree(rows & ~is_on, depth + 1)

    noise = torch.distributions.InverseGamma(bart.NOISE_SHAPE, bart.NOISE_SCALE).sample()
    return sum(tree(torch.ones(len(X), dtype=bool), 0) for _ in range(50)).double(), noise


@pytest.mark.parametrize(
    ("model_class", "options", "draw_prior"),
    [
        (HorseshoeRegression, {"num_sweeps": 128, "warmup_steps": 64}, horseshoe_prior),
        (BayesianNeuralNetwork, {"num_steps": 120}, network_prior),
        (BARTModel, {}, forest_prior),
    ],
)
def test_coverage(model_class, options, draw_prior):
    class Unstandardised(model_class):
        """The prior is on the standardised scale, where these data already are."""

        def _standardization(self):
            return 0.0, 1.0

    torch.manual_seed(0)
    levels = []
    for seed in range(N_DATA_SETS):
        X = SPACE.sample(N_TRAIN + N_TEST, seed=seed)
        values, noise = draw_prior(X)
        Y = (values + noise.sqrt() * torch.randn(len(X)))[:N_TRAIN, None]
        model = fit_surrogate(Unstandardised(X[:N_TRAIN], Y, space=SPACE, **options), seed=seed)
        paths = model.posterior(X[N_TRAIN:]).values[..., 0]
        centre = paths.mean(0)
        levels.append([coverage(paths, values[N_TRAIN:], level) for level in (0.5, 0.9)])
        levels[-1].append(coverage((paths + centre) / 2, values[N_TRAIN:], 0.9))
    half, most, too_narrow = np.mean(levels, axis=0)
    assert half == pytest.approx(0.5, abs=0.1)
    assert most == pytest.approx(0.9, abs=0.08)
    assert too_narrow < 0.75


def coverage(paths, values, level):
    tails = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(paths.numpy(), tails, axis=0, method="weibull")
    return ((lower <= values.numpy()) & (values.numpy() <= upper)).mean()
