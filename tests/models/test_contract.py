"""What every surrogate promises, whatever is inside it."""

import copy
import pickle
import random
from functools import cache, partial

import numpy as np
import pyro
import pytest
import torch
from botorch.acquisition import (
    qLogExpectedImprovement,
    qLogNoisyExpectedImprovement,
    qUpperConfidenceBound,
)
from botorch.acquisition.objective import LinearMCObjective, ScalarizedPosteriorTransform
from botorch.exceptions import InputDataError
from botorch.models import ModelList
from botorch.optim import optimize_acqf_discrete
from botorch.sampling.get_sampler import get_sampler

from botorch_sbbo import Binary, Categorical, Integer, Ordinal, Real, Space, fit_surrogate
from botorch_sbbo.exceptions import NotFittedError
from botorch_sbbo.models import PyroSurrogate, SampledSurrogate
from botorch_sbbo.models.registry import SURROGATES
from tests.models.user_models import fit_numpy, fit_pyro, pyro_linear

# Short fits: the contract does not depend on how far they have converged.
QUICK = {
    "horseshoe": {"num_sweeps": 32, "warmup_steps": 32},
    "ngboost-tree": {"num_stages": 10},
    "ngboost-lasso": {"num_stages": 10},
    "bnn": {"num_steps": 30},
    "bart": {"warmup_steps": 50, "thinning": 2},
}
FACTORIES = {name: partial(f, **QUICK.get(name, {})) for name, f in SURROGATES.items()} | {
    "sampled": partial(SampledSurrogate, fit=fit_numpy),
    "pyro": partial(PyroSurrogate, model=pyro_linear, fit=fit_pyro),
}
WITHOUT_GRADIENTS = {"ngboost-tree", "bart", "sampled"}

SPACE = Space(
    {
        "stir": Binary(),
        "ligand": Categorical(["a", "b", "c"]),
        "temp": Ordinal([1, 2, 10]),
        "count": Integer(0, 10**12),
        "conc": Real(1e-3, 10.0, log=True),
        "fixed": Categorical(["only"]),
        "heat": Binary(),
    }
)
POINTS = SPACE.sample(100, seed=0)
X, NEW = POINTS[:40], POINTS[40:]


def truth(X):
    return (10 + 3 * X[:, 0] + (X[:, 1] == 2) + 0.1 * X[:, 4].log())[:, None]


Y = truth(X) + 0.05 * torch.randn(40, 1, generator=torch.Generator().manual_seed(0))

pytestmark = pytest.mark.parametrize("name", FACTORIES)


def fit(name, X=X, Y=Y, Yvar=None, space=SPACE, seed=0, warm_start=None):
    model = FACTORIES[name](X, Y, train_Yvar=Yvar, space=space)
    return fit_surrogate(model, seed=seed, warm_start=warm_start)


fitted = cache(fit)


def draws(model, X, count=32, **options):
    posterior = model.posterior(X, **options)
    return get_sampler(posterior, torch.Size([count]), seed=0)(posterior)


def error(model, X=NEW):
    """The error of the posterior mean, relative to that of a constant."""
    return (model.posterior(X).mean - truth(X)).square().mean().sqrt() / truth(X).std()


def test_learns_a_mixed_function(name):
    assert error(fitted(name)) < 0.5


def test_learns_without_a_space(name):
    bits = torch.cat([POINTS[:, [0, 6]], POINTS[:, 1:2] == torch.arange(3)], 1)
    mean = fit(name, bits[:40], space=None).posterior(bits[40:]).mean
    assert (mean - truth(NEW)).square().mean().sqrt() < 0.5 * truth(NEW).std()


def test_columns_of_any_size_without_a_space(name):
    posterior = fit(name, space=None).posterior(NEW[:, None])
    assert posterior.mean.isfinite().all() and (posterior.variance > 0).all()


@pytest.mark.parametrize("shape", [(1,), (3,), (4, 1), (2, 3), (2, 3, 2)])
def test_shapes(name, shape):
    query = NEW[: np.prod(shape)].reshape(*shape, -1)
    posterior = fitted(name).posterior(query)
    assert posterior.mean.shape == posterior.variance.shape == (*shape, 1)
    assert posterior.rsample(torch.Size([5, 2])).shape == (5, 2, *shape, 1)
    flat = fitted(name).posterior(query.flatten(0, -2))
    torch.testing.assert_close(posterior.mean.flatten(), flat.mean.flatten(), atol=1e-5, rtol=0)


def test_a_point_gets_the_same_draws_in_any_batch(name):
    model = fitted(name)
    together = draws(model, NEW[:, None])
    assert together.std(0).min() > 1e-3
    for rows in ([7], [7, 3, 7]):
        apart = draws(model, NEW[rows, None])
        torch.testing.assert_close(apart, together[:, rows], atol=2e-5, rtol=0)


def test_a_repeated_point_gets_one_value_in_a_joint_draw(name):
    joint = draws(fitted(name), NEW[[0, 1, 0]])
    torch.testing.assert_close(joint[:, 0], joint[:, 2], atol=1e-3, rtol=0)
    assert (joint[:, 0] - joint[:, 1]).std() > 1e-2


def test_points_shared_by_all_batches_change_nothing(name):
    batches = torch.stack([NEW[[0, 5, 1]], NEW[[0, 6, 1]]])
    together, alone = draws(fitted(name), batches)[:, 1], draws(fitted(name), batches[1])
    torch.testing.assert_close(together, alone, atol=1e-4, rtol=0)


def test_observation_noise(name):
    model, query = fitted(name), NEW[:4]
    latent, noisy = model.posterior(query), model.posterior(query, observation_noise=True)
    torch.testing.assert_close(noisy.mean, latent.mean)
    assert (noisy.variance > latent.variance).all()
    given = torch.full((4, 1), 9.0).double()
    variance = model.posterior(query, observation_noise=given).variance
    torch.testing.assert_close(variance, latent.variance + 9)
    sampled = draws(model, query, 1024, observation_noise=given)
    torch.testing.assert_close(sampled.var(0), variance, rtol=0.1, atol=0)


@pytest.mark.parametrize("others", [0.01, torch.nan])
def test_rows_known_to_be_noisy_count_for_little(name, others):
    is_wrong = (torch.arange(40) < 16)[:, None]
    outcomes = Y.where(~is_wrong, 24 - Y)
    variances = torch.where(is_wrong, 400.0, others).double()
    assert error(fit(name, Y=outcomes, Yvar=variances)) < 0.55


def test_known_noise_is_the_observation_noise(name):
    model = fit(name, Yvar=torch.full_like(Y, 0.25))
    noisy = model.posterior(NEW[:3], observation_noise=True).variance
    added = noisy - model.posterior(NEW[:3]).variance
    torch.testing.assert_close(added, torch.full_like(added, 0.25))


def test_copies_predict_the_same(name):
    model = fitted(name)
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        torch.testing.assert_close(draws(twin, NEW[:5]), draws(model, NEW[:5]))


def test_a_seed_reproduces_the_fit_and_global_state_is_kept(name):
    def state():
        arrays = torch.get_rng_state().tolist(), np.random.get_state()[1].tolist()
        return *arrays, np.random.get_state()[2], random.getstate(), list(pyro.get_param_store())

    before = state()
    again = fit(name).posterior(NEW).mean
    assert state() == before
    torch.testing.assert_close(again, fitted(name).posterior(NEW).mean)


def test_a_warm_start_is_left_unchanged(name):
    earlier = fit(name, X[:30], Y[:30])
    before = draws(earlier, NEW[:5])
    assert error(fit(name, warm_start=earlier)) < 0.5
    torch.testing.assert_close(draws(earlier, NEW[:5]), before)


DEGENERATE = {
    "one observation": (X[:1], Y[:1], None),
    "two observations": (X[:2], Y[:2], None),
    "constant outcomes": (X[:8], torch.full((8, 1), 3.0).double(), None),
    "zero outcomes": (X[:8], torch.zeros(8, 1).double(), None),
    "duplicate rows": (X[:4].repeat(3, 1), Y[:12], None),
    "one row repeated": (X[:1].repeat(6, 1), Y[:6], None),
    "duplicates without noise": (X[:4].repeat(2, 1), Y[:4].repeat(2, 1), torch.zeros(8, 1)),
    "float32": (X[:8].float(), Y[:8].float(), None),
}


@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_data(name, case):
    points, outcomes, variances = DEGENERATE[case]
    model, query = fit(name, points, outcomes, variances), NEW[:8, None].to(points)
    posterior = model.posterior(query)
    assert posterior.mean.dtype == points.dtype
    assert posterior.variance.isfinite().all() and (posterior.variance > 0).all()
    assert qLogExpectedImprovement(model, outcomes.max())(query).isfinite().all()
    centre = draws(model, points[:, None]).median(0).values.mean()
    assert abs(centre - outcomes.mean()) < 0.25 * max(outcomes.mean(), 2)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_outcomes_of_any_size(name, size):
    model = fit(name, Y=size * Y)
    assert (model.posterior(NEW).mean / size - truth(NEW)).std() < 0.5 * truth(NEW).std()
    spread = draws(model, NEW[:5]).std(0).mean() / size
    assert 0.2 < spread / draws(fitted(name), NEW[:5]).std(0).mean() < 5


@pytest.mark.parametrize(
    "acquisition",
    [
        partial(qLogExpectedImprovement, best_f=Y.median()),
        partial(qLogNoisyExpectedImprovement, X_baseline=X[Y[:, 0] < Y.median()][:8]),
        partial(qUpperConfidenceBound, beta=0.5),
    ],
    ids=["qLogEI", "qLogNEI", "qUCB"],
)
def test_stock_acquisitions_pick_good_points(name, acquisition):
    torch.manual_seed(0)
    picked, values = optimize_acqf_discrete(acquisition(fitted(name)), q=2, choices=NEW[:24])
    assert values.isfinite().all() and not picked[0].equal(picked[1])
    assert truth(picked)[0] > 12


def test_a_scalarising_transform_flips_the_sign(name):
    flip = ScalarizedPosteriorTransform(torch.tensor([-2.0]).double(), offset=1.0)
    plain = fitted(name).posterior(NEW[:4])
    flipped = fitted(name).posterior(NEW[:4], posterior_transform=flip)
    torch.testing.assert_close(flipped.mean, 1 - 2 * plain.mean)
    torch.testing.assert_close(flipped.variance, 4 * plain.variance)


def test_an_outcome_constraint_through_a_model_list(name):
    torch.manual_seed(0)
    cost = fit(name, Y=10 * X[:, :1] - 5 + (Y - truth(X)))
    acquisition = qLogNoisyExpectedImprovement(
        ModelList(fitted(name), cost),
        X_baseline=X[Y[:, 0].argsort()[:4]],
        objective=LinearMCObjective(torch.tensor([1.0, 0.0]).double()),
        constraints=[lambda samples: samples[..., 1]],
    )
    picked, _ = optimize_acqf_discrete(acquisition, q=1, choices=NEW[:24])
    # Stirring is best for the objective, but breaks the constraint.
    assert picked[0, 0] == 0


def test_gradients_in_a_real_column(name):
    query = NEW[:6, None].clone().requires_grad_()
    mean = fitted(name).posterior(query).mean
    assert mean.requires_grad == (name not in WITHOUT_GRADIENTS)
    if mean.requires_grad:
        step = torch.zeros_like(query)
        step[..., 4] = 1e-2 * NEW[:6, None, 4]
        above, below = (fitted(name).posterior(query.detach() + s).mean for s in (step, -step))
        slope = (torch.autograd.grad(mean.sum(), query)[0] * step).sum(-1, keepdim=True)
        torch.testing.assert_close(slope, (above - below) / 2, atol=2e-5, rtol=0.05)


def test_misuse_is_refused(name):
    with pytest.raises(NotFittedError, match="fit_surrogate"):
        FACTORIES[name](X, Y, space=SPACE).posterior(NEW)
    with pytest.raises(InputDataError, match="NaN or infinite"):
        FACTORIES[name](X, Y * torch.nan, space=SPACE)
    with pytest.raises(InputDataError, match="batch x q x 7"):
        fitted(name).posterior(NEW[:, :3])
