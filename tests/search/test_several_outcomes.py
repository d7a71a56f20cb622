"""Outcome constraints and several objectives, through `ModelList`."""

from functools import partial

import pytest
import torch
from botorch.acquisition import qLogNoisyExpectedImprovement
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.objective import LinearMCObjective
from botorch.models import ModelList

from botorch_sbbo import Binary, Space, fit_surrogate, optimize_acqf_sbbo
from botorch_sbbo.models import HeatKernelGP, HorseshoeRegression, SampledSurrogate
from tests.models.user_models import fit_numpy

SPACE = Space({f"x{i}": Binary() for i in range(8)})
EVERYTHING = torch.cartesian_prod(*[torch.arange(2.0).double()] * 8)
X = EVERYTHING[torch.randperm(256, generator=torch.Generator().manual_seed(0))[:40]]
HORSESHOE = partial(HorseshoeRegression, num_sweeps=64, warmup_steps=64)
PAIRS = {
    "paths": (HORSESHOE, HORSESHOE),
    "bare draws": (partial(SampledSurrogate, fit=fit_numpy),) * 2,
    "Gaussian and paths": (HeatKernelGP, HORSESHOE),
}
pytestmark = pytest.mark.parametrize("pair", PAIRS)


def model_of(pair, *outcomes):
    torch.manual_seed(0)
    members = zip(PAIRS[pair], outcomes, strict=True)
    return fit_surrogate(ModelList(*(f(X, y[:, None], space=SPACE) for f, y in members)), seed=0)


def test_an_outcome_constraint_steers_qlognei(pair):
    model = model_of(pair, X.sum(1), X[:, 0] - 0.5)
    acq_function = qLogNoisyExpectedImprovement(
        model,
        X,
        objective=LinearMCObjective(torch.tensor([1.0, 0.0]).double()),
        constraints=[lambda samples: samples[..., 1]],
    )
    found, _ = optimize_acqf_sbbo(acq_function, 2, space=SPACE, X_avoid=X, search="annealed")
    assert found[0].tolist() == [0] + [1] * 7
    assert not torch.equal(*found)


def test_qlognehvi_extends_the_pareto_front(pair):
    def outcomes(X):
        shared = X[:, 2:].sum(1)
        return torch.stack([shared + X[:, 0] - X[:, 1], shared - X[:, 0] + X[:, 1]], -1)

    acq_function = qLogNoisyExpectedHypervolumeImprovement(
        model_of(pair, *outcomes(X).T), [0.0, 0.0], X, prune_baseline=True
    )
    found, _ = optimize_acqf_sbbo(acq_function, 2, space=SPACE, X_avoid=X, search="annealed")
    assert found[0, 2:].tolist() == [1] * 6
    assert not torch.equal(*found)
