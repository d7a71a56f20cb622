"""The searches find the maximiser that enumeration finds."""

from functools import partial

import numpy as np
import pytest
import torch
from botorch.acquisition import LogExpectedImprovement, PosteriorMean
from botorch.exceptions import InputDataError, UnsupportedError
from botorch.models.deterministic import GenericDeterministicModel
from scipy.optimize import milp

from botorch_sbbo import Binary, Categorical, Linear, Real, Space, fit_surrogate
from botorch_sbbo import optimize_acqf_sbbo as optimize
from botorch_sbbo.acquisition import ExpectedUtility, default_acquisition
from botorch_sbbo.acquisition.improvement import log_standard_improvement
from botorch_sbbo.models import HorseshoeRegression, TanimotoGP
from botorch_sbbo.problems import get_problem
from botorch_sbbo.search import AnnealedSearch, MetropolisSearch, Schedule, SearchTrace, SMCSearch
from tests.search.helpers import fitted_gp, log_ei, task_for, wavy


def test_annealing_finds_the_exact_ei_maximiser_among_2_to_the_14_points():
    everything, hits = torch.cartesian_prod(*[torch.arange(2.0).double()] * 14), 0
    for seed in range(40):
        problem = get_problem("bqp", size=14, seed=seed)
        X = problem.space.sample(30, seed=seed)
        Y = torch.tensor([[problem(point)] for point in problem.space.decode(X)]).double()
        model = fit_surrogate(TanimotoGP(X, Y, space=problem.space))
        acq_function = LogExpectedImprovement(model, Y.max())
        _, value = optimize(acq_function, 1, space=problem.space, search="annealed", seed=seed)
        hits += value >= acq_function(everything[:, None]).max() - 1e-9
    assert hits >= 38


def known_function(function):
    return PosteriorMean(GenericDeterministicModel(lambda X: function(X)[..., None]))


def test_a_space_too_large_to_list_is_searched():
    space = Space({f"x{i}": Categorical(range(10)) for i in range(60)})
    goal = space.sample(1, seed=0)
    matches = known_function(lambda X: (goal == X).sum(-1).double())
    assert torch.equal(optimize(matches, 1, space=space, seed=0)[0], goal)


def test_auto_lists_a_small_space_and_anneals_a_large_one():
    for size, anneals in ((8, False), (20, True)):
        space, trace = Space({f"x{i}": Binary() for i in range(size)}), SearchTrace()
        optimize(known_function(lambda X: X.sum(-1)), 1, space=space, trace=trace)
        assert bool(len(trace)) == anneals


@pytest.mark.parametrize(("detach", "error"), [(False, 1e-4), (True, 5e-3)])
def test_real_parameters_are_polished_with_or_without_gradients(detach, error):
    space = Space({"a": Real(0, 1), "b": Real(1e-4, 1, log=True), "c": Binary()})

    def bowl(X):
        X = X.detach() if detach else X
        return X[..., 2] - (X[..., 0] - 0.3) ** 2 - (X[..., 1].log10() + 2) ** 2 / 16

    (point,), _ = optimize(known_function(bowl), 1, space=space, seed=0)
    assert point.tolist() == pytest.approx([0.3, 0.01, 1.0], abs=error)


def test_the_polish_stays_on_an_equality():
    space = Space(dict.fromkeys("abc", Real(0, 1)), [Linear(dict.fromkeys("abc", 1), equals=1)])
    goal = torch.tensor([0.6, 0.4, 0.3])
    nearness = known_function(lambda X: -(X - goal).square().sum(-1))
    (point,), _ = optimize(nearness, 1, space=space, seed=0)
    assert point.tolist() == pytest.approx([0.5, 0.3, 0.2], abs=1e-3)


def test_a_knapsack_equality_does_not_hold_the_chains_back():
    shares = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        weights, worth = rng.integers(10, 100, 30), rng.normal(size=30)
        half, names = int(weights.sum() // 2), [f"x{i}" for i in range(30)]
        exact = Linear(dict(zip(names, weights.tolist(), strict=True)), equals=half)
        space = Space(dict.fromkeys(names, Binary()), [exact])
        total = known_function(partial(torch.matmul, other=torch.tensor(worth)))
        best = -milp(-worth, integrality=1, bounds=(0, 1), constraints=(weights, half, half)).fun
        shares.append(optimize(total, 1, space=space, seed=0)[1].item() / best)
    assert np.mean(shares) > 0.85


BITS = Space({f"x{i}": Binary() for i in range(8)})


@pytest.mark.parametrize("estimate", ["mode", "last", "best"])
@pytest.mark.parametrize("kind", ["linear", "geometric", "logarithmic"])
def test_mh_maximises_any_positive_utility(kind, estimate):
    def costly(f, X):
        return (0.01 * f + X @ torch.tensor([1.0, -1] * 4).double()).exp()

    search = MetropolisSearch(schedule=Schedule(kind, 1, 100, 16), estimate=estimate)
    X, _ = optimize(ExpectedUtility(fitted_gp(BITS), costly), 1, space=BITS, search=search, seed=0)
    assert X.tolist() == [[1, 0] * 4]


@pytest.mark.parametrize("top_up", [True, False])
def test_topping_up_keeps_a_lucky_first_draw_from_standing_for_every_copy(top_up):
    model = fitted_gp(BITS)
    task = task_for(ExpectedUtility(model, lambda f, X: f.exp()), BITS)
    search = MetropolisSearch(schedule=Schedule("linear", 1, 2001, 2), top_up=top_up)
    *_, last = search.steps(task, BITS.sample(50, seed=0).numpy())
    posterior = model.posterior(torch.from_numpy(last.X))
    errors = (
        torch.from_numpy(last.log_utility)[:, None] - posterior.mean
    ) / posterior.variance.sqrt()
    assert (errors.abs().max() < 0.2) == top_up


def test_a_utility_must_be_positive():
    with pytest.raises(InputDataError, match="must be positive"):
        optimize(ExpectedUtility(fitted_gp(BITS), lambda f, X: f - 100), 1, space=BITS, search="mh")


def test_gibbs_refuses_a_model_without_densities_and_mh_takes_it():
    X = BITS.sample(12, seed=0)
    model = HorseshoeRegression(X, wavy(X), space=BITS, num_sweeps=32, warmup_steps=8)
    acq_function = log_ei(fit_surrogate(model, seed=0))
    with pytest.raises(UnsupportedError, match="closed-form"):
        optimize(acq_function, 1, space=BITS, search="gibbs")
    assert optimize(acq_function, 1, space=BITS, search="mh")[0].shape == (1, 8)


def test_the_value_to_beat_is_not_the_luckiest_observation():
    X = torch.tensor([[0.0]] * 20 + [[1.0]] * 20).double()
    Y = X + torch.randn(40, 1, generator=torch.Generator().manual_seed(0))
    model = fit_surrogate(TanimotoGP(X, Y))
    assert default_acquisition(model, X).best_f == pytest.approx(Y[20:].mean().item(), abs=0.3)
    assert Y.max() > Y[20:].mean() + 1


def test_the_closed_form_improvement_holds_far_into_the_tail():
    u = torch.tensor([3.0, 0.0, -2.0, -30.0]).double()
    # log(u Φ(u) + φ(u)); the last from the series φ(u) (1 - 3/u² + 15/u⁴) / u².
    expected = [np.log(3.000382154), np.log(0.398942280), np.log(0.008490703), -457.724654]
    assert log_standard_improvement(u).tolist() == pytest.approx(expected, abs=1e-5)


def test_schedules_take_their_stated_values():
    assert Schedule("linear", 1, 501, 3).values().tolist() == [1, 251, 501]
    assert Schedule("geometric", 2, 200, 3).values() == pytest.approx([2, 20, 200])
    assert Schedule("logarithmic", 1, 3, 4).values() == pytest.approx(1 + np.log2([1, 2, 3, 4]))


@pytest.mark.parametrize(
    "build",
    [
        lambda: Schedule("cubic"),
        lambda: Schedule("linear", 5, 1),
        lambda: AnnealedSearch(n_chains=0),
        lambda: MetropolisSearch(burn_in=1),
        lambda: MetropolisSearch(estimate="mean"),
        lambda: SMCSearch(ess_share=1),
    ],
)
def test_bad_settings_are_refused_when_given(build):
    with pytest.raises(InputDataError):
        build()
