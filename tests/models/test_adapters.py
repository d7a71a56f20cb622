from functools import partial

import numpy as np
import pyro
import pytest
import torch
from botorch.exceptions import InputDataError
from pyro.distributions import Normal
from pyro.infer import MCMC, NUTS, SVI, Predictive, Trace_ELBO
from pyro.infer.autoguide import AutoNormal
from pyro.optim import ClippedAdam

from botorch_sbbo import Binary, Space, fit_surrogate, maximize
from botorch_sbbo.exceptions import NotFittedError
from botorch_sbbo.models import PyroSurrogate, SampledSurrogate
from tests.models.user_models import fit_numpy, fit_pyro, pyro_linear

X = torch.tensor([[1.0, 0.0], [0.0, 1.0], [2.0, 0.0], [0.0, 2.0]]).double()
Y = X @ torch.tensor([[1.0], [-1.0]]).double()
NEW = torch.tensor([[1.0, 1.0], [3.0, 0.0], [0.0, 3.0]]).double()
WEIGHTS = torch.randn(16, 2, generator=torch.Generator().manual_seed(0)).double()


def sampled(**options):
    return fit_surrogate(SampledSurrogate(X, Y, **options), seed=0)


def from_pyro(**options):
    return fit_surrogate(PyroSurrogate(X, Y, **options), seed=0)


def paths(model, X=NEW):
    return model.posterior(X).values[..., 0]


@pytest.mark.parametrize(
    ("draw", "inputs"),
    [
        (lambda X, n: np.random.randn(n, 2) @ X.T, "numpy"),
        (lambda X, n: np.random.default_rng(1).normal(size=(n, 2)) @ X.T, "numpy"),
        (lambda X, n: torch.randn(n, 2).to(X) @ X.T, "torch"),
        (lambda X, n: (torch.randn(n, 2).to(X) @ X.T)[..., None], "torch"),
    ],
)
def test_random_functions_are_frozen(draw, inputs):
    model = sampled(draw=draw, inputs=inputs, num_paths=1024)
    torch.testing.assert_close(paths(model, NEW[[2, 0]]), paths(model)[:, [2, 0]])
    torch.testing.assert_close(paths(model).std(0), NEW.norm(dim=1), rtol=0.1, atol=0)


def test_a_generator_kept_between_calls_is_refused():
    rng = np.random.default_rng(0)
    model = SampledSurrogate(X, Y, draw=lambda X, n: rng.normal(size=(n, 2)) @ X.T)
    with pytest.raises(InputDataError, match=r"default_rng\(0\)"):
        fit_surrogate(model)
    with pytest.raises(NotFittedError):
        model.posterior(NEW)


def test_randomness_for_each_point_needs_pointwise():
    def simulate(X, n):
        return X[:, 0] + np.random.randn(n, len(X))

    with pytest.raises(InputDataError, match="pointwise=True"):
        sampled(draw=simulate)
    model = sampled(draw=simulate, pointwise=True, num_paths=1024)
    torch.testing.assert_close(paths(model, NEW[[2, 0]]), paths(model)[:, [2, 0]])
    torch.testing.assert_close(paths(model).mean(0), NEW[:, 0], atol=0.15, rtol=0)
    torch.testing.assert_close(paths(model).T.cov(), torch.eye(3).double(), atol=0.15, rtol=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one of"),
        ({"draw": print, "fit": print}, "exactly one of"),
        ({"fit": lambda X, Y: None}, "must be a function"),
        ({"draw": lambda X, n: np.zeros((len(X), n))}, "Put draws first"),
        ({"draw": lambda X, n: np.full((n, len(X)), np.nan)}, "NaN or infinity"),
        ({"draw": lambda X, n: np.ones((n, 1)) * (X - X.mean(0))[:, 0]}, "other points"),
    ],
)
def test_bad_functions(options, message):
    with pytest.raises(InputDataError, match=message):
        sampled(**options)


def test_fit_gets_raw_copies_and_the_keywords_that_it_names():
    calls = []

    def fit(X, Y, previous, Yvar):
        calls.append((Y.tolist(), previous, Yvar.tolist()))
        X[:] = 7
        return lambda X, n: np.zeros((n, len(X)))

    first = fit_surrogate(SampledSurrogate(X, 5 * Y, Y**2, fit=fit))
    fit_surrogate(SampledSurrogate(X, 5 * Y, Y**2, fit=fit), warm_start=first)
    outcomes, variances = [5, -5, 10, -10], [1, 1, 4, 4]
    assert calls == [(outcomes, None, variances), (outcomes, first._draw, variances)]
    assert first.train_X.equal(X)


def test_gradients_flow_through_a_torch_function():
    model = sampled(draw=lambda X, n: WEIGHTS @ X.T, inputs="torch", num_paths=16)
    query = NEW.clone().requires_grad_()
    model.posterior(query).mean.sum().backward()
    torch.testing.assert_close(query.grad, WEIGHTS.mean(0).expand(3, 2))


def line(X, Y=None):
    values = X @ pyro.sample("w", Normal(torch.zeros(2), 1.0).to_event(1))
    pyro.deterministic("f", values)
    with pyro.plate("points", len(X)):
        return pyro.sample("Y", Normal(values, 0.5), obs=Y)


def run_nuts(X, Y):
    mcmc = MCMC(
        NUTS(line, step_size=0.15, adapt_step_size=False, max_tree_depth=2),
        256,
        10,
        disable_progbar=True,
    )
    mcmc.run(X, Y)
    return mcmc.get_samples()


def train_guide(X, Y):
    guide = AutoNormal(line)
    svi = SVI(line, guide, ClippedAdam({"lr": 0.1, "lrd": 0.99}), Trace_ELBO())
    for _ in range(300):
        svi.step(X, Y)
    return guide


@pytest.mark.parametrize("fit", [run_nuts, train_guide])
def test_pyro_inference_gives_the_exact_posterior(fit):
    before = list(pyro.get_param_store())
    posterior = from_pyro(model=line, site="f", fit=fit).posterior(NEW)
    # Each weight has a precision of 1 + 5 / 0.25.
    torch.testing.assert_close(posterior.mean[:, 0], NEW @ Y[:2, 0] * 20 / 21, atol=0.35, rtol=0)
    exact = NEW.norm(dim=1) / 21**0.5
    torch.testing.assert_close(posterior.variance[:, 0].sqrt(), exact, rtol=0.35, atol=0)
    assert list(pyro.get_param_store()) == before
    assert torch.get_default_dtype() == torch.float32


def test_a_trained_guide_and_its_parameters_outlive_the_store():
    def shifted(X, Y=None):
        return X @ pyro.sample("w", Normal(torch.zeros(2), 1.0).to_event(1)) + pyro.param(
            "shift", torch.tensor(0.0)
        )

    def guide(X, Y=None):
        pyro.sample("w", Normal(pyro.param("loc"), 1e-9).to_event(1))

    with pyro.get_param_store().scope():
        pyro.param("loc", WEIGHTS[0].clone())
        pyro.param("shift", torch.tensor(4.0).double())
        model = from_pyro(model=shifted, guide=guide, num_paths=4)
    torch.testing.assert_close(paths(model)[0], NEW @ WEIGHTS[0] + 4)


def test_draws_from_predictive_are_used_for_latent_sites_only():
    draws = Predictive(line, num_samples=8)(X.float())
    model = from_pyro(model=line, site="f", draws=draws)
    torch.testing.assert_close(paths(model), draws["w"].reshape(8, 2).double() @ NEW.T)
    assert model._is_vectorised


def test_a_model_that_branches_on_its_draws():
    def branching(X, Y=None):
        w = pyro.sample("w", Normal(torch.zeros(2), 1.0).to_event(1))
        return X @ w if w[0] > 0 else -X @ w

    model = from_pyro(model=branching, draws={"w": WEIGHTS})
    torch.testing.assert_close(paths(model), WEIGHTS[:, :1].sign() * WEIGHTS @ NEW.T)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"site": "f"}, "exactly one of"),
        ({"site": "f", "draws": {"v": WEIGHTS}}, r"lacks \['w'\]"),
        ({"site": "f", "draws": {"w": WEIGHTS.reshape(2, 8, 2)}}, "Merge all chains"),
        ({"site": "f", "fit": lambda X, Y: None}, "dict of draws"),
        ({"site": "g", "draws": {"w": WEIGHTS}}, "The site 'g'"),
        ({"draws": {"w": WEIGHTS}}, "without observation noise"),
    ],
)
def test_bad_pyro_models(options, message):
    with pytest.raises(InputDataError, match=message):
        from_pyro(model=line, **options)


@pytest.mark.parametrize(
    "surrogate",
    [
        partial(SampledSurrogate, fit=fit_numpy),
        partial(PyroSurrogate, model=pyro_linear, fit=fit_pyro),
    ],
    ids=["sampled", "pyro"],
)
def test_adapters_drive_an_optimisation(surrogate):
    space = Space({f"s{i}": Binary() for i in range(10)})

    def score(point):
        return sum((-1) ** i * value for i, value in enumerate(point.values()))

    result = maximize(score, space, budget=18, surrogate=surrogate, seed=0, progress=False)
    assert result.best_value == 5
