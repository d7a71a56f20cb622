import itertools

import pytest
import torch
from botorch.exceptions import InputDataError
from pyro import poutine
from torch.distributions import Normal

from botorch_sbbo import Binary, Categorical, Real, Space, fit_surrogate
from botorch_sbbo.exceptions import NotFittedError, SizeLimitError
from botorch_sbbo.models import HorseshoeRegression
from botorch_sbbo.models.horseshoe import design as design_module
from botorch_sbbo.models.horseshoe.conditional import DualConditional, PrimalConditional
from botorch_sbbo.models.horseshoe.design import Design
from botorch_sbbo.models.horseshoe.prior import INTERCEPT_SCALE, horseshoe_model, noise_variances
from botorch_sbbo.models.horseshoe.summaries import mixing
from botorch_sbbo.models.horseshoe.terms import Terms

MIXED = Space(
    {"a": Categorical("xyz"), "b": Binary(), "c": Real(0, 1), "d": Categorical(["off", "on"])}
)


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


def switches(count):
    return Space({f"s{i}": Binary() for i in range(count)})


def pairs_of(terms):
    owners = terms.factor_owners
    return {owners[i] + owners[j] for i, j in zip(terms.left, terms.right, strict=True) if i}


@pytest.mark.parametrize(
    ("interactions", "pairs", "count"),
    [
        ("all", {"ab", "ac", "ad", "bc", "bd", "cd"}, 9 + 3 + 12 + 3 + 4 + 1 + 4),
        ("none", set(), 9),
        ([], set(), 9),
        (1, {"ab", "bc", "cd"}, 9 + 3 + 4 + 4),
        ([("d", "a"), ("a", "d")], {"ad"}, 9 + 3),
    ],
)
def test_only_the_chosen_pairs_of_different_parameters_interact(interactions, pairs, count):
    terms = Terms(MIXED, MIXED.sample(3, seed=0), interactions)
    assert (pairs_of(terms), len(terms)) == (pairs, count)


@pytest.mark.parametrize(
    "space",
    [
        MIXED,
        switches(50),
        Space({"a": Categorical("vwxyz"), "b": Real(0, 1), "c": Categorical("wxyz")}),
        Space({k: Categorical(range(3 + k.count("b"))) for k in "abc"}),
    ],
)
def test_the_fast_sums_equal_the_matrix_product(space):
    X = space.sample(20, seed=0)
    terms = Terms(space, X, "all")
    coefficients = torch.randn(len(terms), 5)
    dense = Design(terms, X).rows().T @ coefficients
    torch.testing.assert_close(terms.weighted_sum(X, coefficients), dense, atol=1e-4, rtol=0)


def test_too_many_coefficients_are_refused_with_a_way_out():
    space = Space({f"s{i}": Categorical("ACGU") for i in range(300)})
    X, Y = space.sample(5, seed=0), torch.randn(5, 1)
    with pytest.raises(SizeLimitError, match="718,800 horseshoe coefficients.*interactions=3"):
        HorseshoeRegression(X, Y, space=space)
    model = HorseshoeRegression(X, Y, space=space, interactions=3, num_sweeps=4, warmup_steps=0)
    assert fit_surrogate(model).posterior(X).mean.isfinite().all()


@pytest.mark.parametrize("form", [DualConditional, PrimalConditional])
@pytest.mark.parametrize("is_cached", [True, False])
def test_conditionals_match_the_exact_gaussian(form, is_cached, monkeypatch):
    if not is_cached:
        monkeypatch.setattr(design_module, "_CACHED_ENTRIES", 0)
        monkeypatch.setattr(design_module, "_BLOCK_ENTRIES", 100)
    X = MIXED.sample(20, seed=0)
    design, targets = Design(Terms(MIXED, X, "all"), X), torch.randn(20).double()
    known = torch.tensor([torch.nan, 0.3]).double().repeat(10)
    local_scales = (3 * torch.randn(design.n_terms)).exp().double()
    global_scale, noise_scale = torch.tensor([0.2, 0.4]).double()
    conditional = form(design, known, targets)
    conditional.set_local_scales(local_scales, global_scale)
    factored = conditional.factor(global_scale, noise_scale)

    scaled = global_scale * local_scales[:, None] * design.rows()
    rows = torch.cat([torch.full((1, 20), INTERCEPT_SCALE), scaled])
    covariance = rows.T @ rows + noise_variances(noise_scale, known).diag()
    evidence = -(covariance.logdet() + targets @ covariance.inverse() @ targets) / 2
    assert factored.log_evidence == pytest.approx(evidence.item(), abs=1e-4)

    intercept, weights = conditional.draw(factored, 20_000)
    gain = rows @ covariance.inverse()
    root = torch.linalg.cholesky(torch.eye(len(rows)) - gain @ rows.T)
    draws = torch.cat([intercept[:, None] / INTERCEPT_SCALE, weights], 1)
    whitened = root.inverse() @ (draws - gain @ targets).T
    assert whitened.mean(1).abs().max() < 0.03
    assert (whitened.cov() - torch.eye(len(rows))).abs().max() < 0.04


GRID = torch.tensor(list(itertools.product([0.0, 1.0], repeat=2))).double()
SMALL_Y = torch.tensor([[0.0], [1.0], [-1.2], [2.0], [-1.0]]).double()
SMALL_X = GRID[[0, 1, 2, 3, 0]]


def small_fit(n=5, Yvar=None, **options):
    model = HorseshoeRegression(SMALL_X[:n], SMALL_Y[:n], Yvar, switches(2), **options)
    return fit_surrogate(model, seed=0)


def largest_gap(draws, reference, weights=None):
    """The Kolmogorov distance between two sets of `k x count` draws, in the worst row."""
    weights = torch.ones(reference.shape[1]).double() if weights is None else weights
    cuts = draws.quantile(torch.linspace(0.1, 0.9, 9).double(), dim=1)[..., None]
    below = (reference <= cuts).double() @ weights / weights.sum()
    return (below - (draws <= cuts).double().mean(-1)).abs().max()


def summary(model):
    """Draws of the function on the grid and of the logarithms of the inferred scales."""
    scales = [model._global_scales, model._noise_scales]
    if not model._known_noise.isnan().any():
        scales.pop()
    return torch.cat([model._paths(GRID).T, torch.stack(scales).log()])


@pytest.mark.parametrize(
    ("n", "Yvar"),
    [(3, None), (5, None), (5, torch.tensor([[torch.nan], [0.3], [2.0], [0.3], [torch.nan]]))],
    ids=["dual", "primal", "partly known noise"],
)
def test_the_conjugate_sampler_matches_importance_sampling_of_the_pyro_model(n, Yvar):
    model = small_fit(n, Yvar, num_paths=1024, num_sweeps=1024)
    count, rows = 400_000, Design(model._terms, GRID).rows().double()
    trace = poutine.trace(horseshoe_model).get_trace(rows, torch.zeros(4).double())
    site = {
        name: trace.nodes[name]["fn"].sample([count])
        for name in ("intercept", "global_scale", "noise_scale", "local_scales", "weights")
    }
    coefficients = site["global_scale"][:, None] * site["local_scales"] * site["weights"]
    values = site["intercept"][:, None] + coefficients @ rows
    noise = noise_variances(site["noise_scale"][:, None], model._known_noise).sqrt()
    likelihood = Normal(values[:, [0, 1, 2, 3, 0][:n]], noise).log_prob(model._targets).sum(1)
    reference = torch.cat(
        [values.T, site["global_scale"].log()[None], site["noise_scale"].log()[None]]
    )
    assert largest_gap(summary(model), reference, likelihood.exp()) < 0.12
    assert largest_gap(summary(model), reference, (likelihood / 3).exp()) > 0.2


def test_the_conjugate_sampler_agrees_with_nuts():
    Yvar = torch.full((5, 1), 0.5)
    nuts = summary(
        small_fit(5, Yvar, inference="nuts", num_paths=128, num_sweeps=128, warmup_steps=30)
    )
    assert largest_gap(nuts, summary(small_fit(5, Yvar, num_paths=1024, num_sweeps=1024))) < 0.2
    assert largest_gap(nuts, summary(small_fit(5, Yvar / 10))) > 0.2


@pytest.mark.parametrize("n", [60, 200], ids=["dual", "primal"])
def test_planted_effects_are_recovered_by_name(n):
    space = Space({**switches(12).parameters, "ligand": Categorical("abc")})
    X = space.sample(n, seed=0)
    Y = 50 + 30 * X[:, 2] - 20 * X[:, 4] * X[:, 7] + 12 * X[:, 0] * (X[:, 12] == 1)
    model = HorseshoeRegression(X, (Y + 0.5 * torch.randn(n))[:, None], space=space)
    effects = fit_surrogate(model, seed=0).effects(top=4, level=0.99)
    planted = effects[:3]
    assert list(planted.term) == ["s2", "s4 × s7", "s0 × ligand=b"]
    assert list(planted.kind) == ["main", "interaction", "interaction"]
    assert list(planted.parameters) == [("s2",), ("s4", "s7"), ("s0", "ligand")]
    assert list(planted["mean"]) == pytest.approx([30, -20, 12], abs=1)
    assert ((planted.lower < planted["mean"]) & (planted["mean"] < planted.upper)).all()
    assert (planted.upper - planted.lower).max() < 3
    assert abs(effects["mean"][3]) < 1
    assert model.diagnostics().r_hat["median prediction"] < 1.1


def test_a_warm_start_carries_the_chain_on():
    space = switches(20)
    X = space.sample(60, seed=0)
    Y = 3 * X[:, :1] * X[:, 1:2] - 2 * X[:, 2:3]
    earlier = fit_surrogate(HorseshoeRegression(X[:-1], Y[:-1], space=space), seed=0)

    def noise(start, **options):
        model = HorseshoeRegression(X, Y, space=space, num_sweeps=4, warmup_steps=0, **options)
        return fit_surrogate(model, warm_start=start, seed=0)._noise_variance().min()

    assert 1e-4 <= noise(earlier) < 1e-3 < noise(None)
    assert noise(earlier, interactions="none") == noise(None, interactions="none")


def test_mixing_tells_a_drifting_chain_from_an_independent_one():
    steps = torch.randn(400).double()
    r_hat, size = mixing(torch.stack([steps, steps + torch.arange(400) / 50, 0 * steps], 1))
    assert r_hat[0] < 1.02 and size[0] > 250
    assert (r_hat[1:] > 1.5).all() and (size[1:] < 10).all()


def test_summaries_refuse_misuse():
    model = HorseshoeRegression(torch.eye(3), torch.randn(3, 1), num_sweeps=4, warmup_steps=0)
    for summary in (model.effects, model.diagnostics):
        with pytest.raises(NotFittedError):
            summary()
    with pytest.raises(InputDataError, match="`level`"):
        fit_surrogate(model).effects(level=90)
    # No two columns are ever on together, so the data say nothing of any interaction.
    assert sorted(model.effects(top=None).term) == ["x0", "x1", "x2"]
