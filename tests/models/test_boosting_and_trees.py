"""NGBoost and BART predict from flattened copies, which must match the libraries' own answers."""

import numpy as np
import pytest
import torch
from botorch.acquisition import qLogExpectedImprovement
from botorch.optim import optimize_acqf_discrete

from botorch_sbbo import Binary, Categorical, Real, Space, fit_surrogate
from botorch_sbbo.models import BARTModel, NGBoostModel
from botorch_sbbo.models.bart import flatten_forests

SPACE = Space({"a": Categorical("xyz"), "b": Real(0, 1), **{k: Binary() for k in "cdefgh"}})
POINTS = SPACE.sample(300, seed=0)
X, NEW = POINTS[:100], POINTS[100:]
NOISE = torch.randn(100, 1, generator=torch.Generator().manual_seed(0))
Y = 2 * X[:, 1:2] + (X[:, :1] == 1) + (0.1 + X[:, 2:3]) * NOISE


@pytest.mark.parametrize("learner", ["tree", "lasso"])
def test_marginals_are_those_of_ngboost(learner):
    model = fit_surrogate(NGBoostModel(X, Y, space=SPACE, learner=learner, num_stages=10))
    booster = model._boost(model._features(X).numpy())
    model._slopes.zero_()
    model._flatten(booster)
    expected, posterior = booster.pred_dist(model._features(NEW).numpy()), model.posterior(NEW)
    spread = Y.std(correction=0).item()
    assert expected.scale.std() > 0.01
    np.testing.assert_allclose(posterior.mean[:, 0], Y.mean().item() + spread * expected.loc)
    np.testing.assert_allclose(posterior.variance[:, 0].sqrt(), spread * expected.scale, rtol=1e-6)


@pytest.mark.parametrize("learner", ["tree", "lasso"])
def test_ngboost_stays_uncertain_on_five_points(learner):
    model = fit_surrogate(NGBoostModel(X[:5], Y[:5], space=SPACE, learner=learner), seed=0)
    assert model.posterior(NEW[:, None]).variance.sqrt().min() > 0.3 * Y[:5].std()


def test_an_ngboost_batch_avoids_near_copies():
    torch.manual_seed(0)
    model = fit_surrogate(NGBoostModel(X, Y, space=SPACE, num_stages=10), seed=0)
    acquisition = qLogExpectedImprovement(model, Y.quantile(0.9))
    twins = NEW[:40].clone()
    twins[:, 1] += 1e-6
    picked, _ = optimize_acqf_discrete(acquisition, q=4, choices=torch.cat([NEW[:40], twins]))
    assert torch.pdist(picked).min() > 0.1


def test_flattened_forests_are_those_of_stochtree():
    model = BARTModel(X, Y, space=SPACE, warmup_steps=20, thinning=1)
    sampler, features = model._sample(model._features(X), model._targets), model._features(NEW)
    expected = sampler.predict(features.numpy(), terms="y_hat")
    np.testing.assert_allclose(flatten_forests(sampler)(features).T, expected, atol=1e-12)


def test_bart_learns_a_three_way_interaction():
    def truth(X):
        return X[:, 2:5].prod(1, keepdim=True)

    model = fit_surrogate(BARTModel(X, truth(X), space=SPACE), seed=0)
    # The best model of pairs leaves an error of 1 / 8.
    assert (model.posterior(NEW).mean - truth(NEW)).square().mean().sqrt() < 0.1
