"""`optimize_acqf_sbbo` stands where `optimize_acqf_discrete` stood."""

import inspect
from functools import cache

import pytest
import torch
from botorch import acquisition as acq
from botorch.acquisition.thompson_sampling import PathwiseThompsonSampling
from botorch.exceptions import InputDataError, OptimizationWarning, UnsupportedError
from botorch.models import SingleTaskGP
from botorch.models.transforms import Normalize
from botorch.optim import optimize_acqf_discrete
from botorch.sampling import SobolQMCNormalSampler

from botorch_sbbo import Integer, Real, Space, fit_surrogate, optimize_acqf_sbbo
from botorch_sbbo.exceptions import NotFittedError
from botorch_sbbo.models import TanimotoGP
from botorch_sbbo.search import SearchTrace
from tests.search.helpers import wavy

pytestmark = pytest.mark.filterwarnings("ignore::botorch.exceptions.warnings.NumericsWarning")

LEVELS = [torch.arange(4.0).double()] * 4
POOL = torch.cartesian_prod(*LEVELS)
X = POOL[torch.randperm(len(POOL), generator=torch.Generator().manual_seed(0))[:15]]
Y = wavy(X)


@cache
def gp():
    return fit_surrogate(SingleTaskGP(X, Y, input_transform=Normalize(4)), seed=0)


def sampler():
    return SobolQMCNormalSampler(torch.Size([64]), seed=0)


MONTE_CARLO = {
    "qLogEI": lambda: acq.qLogExpectedImprovement(gp(), Y.max(), sampler()),
    "qEI": lambda: acq.qExpectedImprovement(gp(), Y.max(), sampler()),
    "qLogNEI": lambda: acq.qLogNoisyExpectedImprovement(gp(), X, sampler(), prune_baseline=False),
    "qUCB": lambda: acq.qUpperConfidenceBound(gp(), 2.0, sampler()),
    "qPI": lambda: acq.qProbabilityOfImprovement(gp(), Y.max(), sampler(), tau=0.1),
}
ANALYTIC = {
    "LogEI": lambda: acq.LogExpectedImprovement(gp(), Y.max()),
    "LogEI, minimising": lambda: acq.LogExpectedImprovement(gp(), Y.min(), maximize=False),
    "PI": lambda: acq.ProbabilityOfImprovement(gp(), Y.max()),
    "UCB": lambda: acq.UpperConfidenceBound(gp(), 2.0),
    "mean, minimising": lambda: acq.PosteriorMean(gp(), maximize=False),
}
ALL = MONTE_CARLO | ANALYTIC


def test_it_takes_the_same_arguments_in_the_same_order():
    theirs = list(inspect.signature(optimize_acqf_discrete).parameters.values())
    ours = list(inspect.signature(optimize_acqf_sbbo).parameters.values())
    assert [p.name for p in ours[: len(theirs)]] == [p.name for p in theirs]
    assert [p.default for p in ours[3 : len(theirs)]] == [p.default for p in theirs[3:]]


@pytest.mark.parametrize("search", ["auto", "annealed", "smc"])
@pytest.mark.parametrize("name", ALL)
def test_one_point_is_botorchs(name, search):
    expected = optimize_acqf_discrete(ALL[name](), 1, POOL, X_avoid=X)
    for candidates in ({"choices": POOL}, {"discrete_choices": LEVELS}):
        found = optimize_acqf_sbbo(ALL[name](), 1, X_avoid=X, search=search, seed=0, **candidates)
        torch.testing.assert_close(found, expected)


@pytest.mark.parametrize("name", MONTE_CARLO)
def test_a_batch_is_botorchs(name):
    expected = optimize_acqf_discrete(ALL[name](), 3, POOL, X_avoid=X)
    torch.testing.assert_close(optimize_acqf_sbbo(ALL[name](), 3, POOL, X_avoid=X), expected)


def test_linear_constraints_are_botorchs():
    options = {"inequality_constraints": [(torch.tensor([0, 1]), torch.ones(2).double(), 5.0)]}
    expected = optimize_acqf_discrete(ALL["qUCB"](), 1, POOL, **options)
    torch.testing.assert_close(optimize_acqf_sbbo(ALL["qUCB"](), 1, POOL, **options), expected)


@pytest.mark.parametrize("search", ["auto", "annealed"])
def test_equalities_and_nonlinear_constraints_select_the_same_rows(search):
    allowed = POOL[(POOL.sum(1) == 6) & (POOL[:, 0] * POOL[:, 1] >= 2)]
    found = optimize_acqf_sbbo(
        ALL["UCB"](),
        1,
        discrete_choices=LEVELS,
        equality_constraints=[(torch.arange(4), torch.ones(4), 6.0)],
        nonlinear_inequality_constraints=[(lambda x: x[0] * x[1] - 2, True)],
        search=search,
    )
    torch.testing.assert_close(found, optimize_acqf_discrete(ALL["UCB"](), 1, allowed))


def test_repeats_can_be_asked_for_and_values_declined():
    found, values = optimize_acqf_sbbo(ALL["qUCB"](), 3, POOL[:2], 64, False, False)
    assert found.shape == (3, 4) and values is None


def test_an_analytic_batch_warns_that_it_is_not_spread():
    with pytest.warns(OptimizationWarning, match="ignores pending"):
        found, _ = optimize_acqf_sbbo(ALL["UCB"](), 3, POOL)
    assert torch.equal(found, POOL[ALL["UCB"]()(POOL[:, None]).topk(3).indices])


@pytest.mark.parametrize("name", ["qLogEI", "qLogNEI"])
def test_the_callers_function_gives_the_same_values_afterwards(name):
    acq_function = ALL[name]()
    acq_function.set_X_pending(POOL[:2])
    before = acq_function(POOL[2:9, None])
    optimize_acqf_sbbo(acq_function, 3, POOL, search="annealed")
    assert torch.equal(acq_function(POOL[2:9, None]), before)


@pytest.mark.parametrize(("name", "q"), [("LogEI", 1), ("qLogEI", 1), ("qLogEI", 3)])
def test_a_fixed_feature_wrapper_gives_the_points_of_that_slice(name, q):
    inner, rows = ALL[name](), POOL[POOL[:, 1] == 2]
    if name in MONTE_CARLO:
        inner.set_X_pending(torch.cat([POOL[:1], optimize_acqf_discrete(inner, 1, rows)[0]]))
    expected, values = optimize_acqf_sbbo(inner, q, rows)
    wrapper = acq.FixedFeatureAcquisitionFunction(inner, 4, [1], [2.0])
    found = optimize_acqf_sbbo(wrapper, q, discrete_choices=LEVELS[:3])
    torch.testing.assert_close(found, (expected[:, [0, 2, 3]], values))


def test_thompson_sampling_gets_a_new_path_for_each_point_and_each_iteration():
    def picks(q, X_avoid):
        return optimize_acqf_sbbo(
            PathwiseThompsonSampling(gp()), q, POOL, unique=False, X_avoid=X_avoid
        )[0]

    torch.manual_seed(0)
    assert len(picks(6, X).unique(dim=0)) > 2
    assert len(torch.cat([picks(1, POOL[: 2 * n]) for n in range(6)]).unique(dim=0)) > 2


def test_a_large_pool_is_still_tried_in_full():
    pool, trace = 3 * torch.rand(12_000, 4).double(), SearchTrace()
    found = optimize_acqf_sbbo(ALL["LogEI"](), 1, pool, trace=trace)
    torch.testing.assert_close(found, optimize_acqf_discrete(ALL["LogEI"](), 1, pool))
    assert not len(trace)


def test_a_fixed_real_in_single_precision_is_not_returned_twice():
    space = Space({"a": Real(0, 1), "b": Integer(0, 2)})
    train_X = space.sample(5, seed=0).float()
    mean = acq.PosteriorMean(fit_surrogate(TanimotoGP(train_X, wavy(train_X), space=space)))
    seen = train_X[:0]
    for _ in range(3):
        found, _ = optimize_acqf_sbbo(mean, 1, space=space, fixed_features={0: 0.3}, X_avoid=seen)
        seen = torch.cat([seen, found])
    assert sorted(seen[:, 1].tolist()) == [0, 1, 2]


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
def test_a_signed_function_anneals_at_any_scale(size):
    space = Space({f"x{i}": Integer(0, 3) for i in range(7)})
    train_X, everything = space.sample(30, seed=0), torch.from_numpy(space._region.listed(4**7))
    model = fit_surrogate(TanimotoGP(train_X, size * (wavy(train_X) - 50), space=space))
    mean = acq.PosteriorMean(model)
    found, _ = optimize_acqf_sbbo(mean, 1, space=space, search="annealed", seed=0)
    assert torch.equal(found[0], everything[mean(everything[:, None]).argmax()])


@pytest.mark.filterwarnings("ignore::botorch.exceptions.warnings.InputDataWarning")
def test_single_precision_stays_single_and_allows_for_rounding():
    levels = [torch.tensor([0.1, 0.2, 0.7])] * 2
    train_X = torch.cartesian_prod(*levels)[::2]
    model = fit_surrogate(SingleTaskGP(train_X, wavy(train_X)))
    at_most = [(torch.tensor([0, 1]), -torch.ones(2), -0.3)]
    with pytest.warns(OptimizationWarning, match="only 2"):
        found, values = optimize_acqf_sbbo(
            acq.qUpperConfidenceBound(model, 1.0),
            3,
            discrete_choices=levels,
            X_avoid=train_X,
            inequality_constraints=at_most,
        )
    assert found.dtype == values.dtype == torch.float32
    assert found.sum(1).tolist() == pytest.approx([0.3, 0.3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"choices": POOL, "discrete_choices": LEVELS}, "exactly one"),
        ({"choices": POOL[0]}, "n x d"),
        ({"choices": POOL[:0]}, "non-empty"),
        ({"choices": POOL[:, :3]}, "3 columns"),
        ({"choices": POOL / 0}, "NaN or infinity"),
        ({"choices": POOL, "q": 0}, "`q`"),
        ({"choices": POOL, "X_avoid": POOL[:, :2]}, "X_avoid"),
        ({"choices": POOL, "search": "anneal"}, "annealed"),
        ({"choices": POOL, "seed": 0.5}, "seed"),
        ({"choices": POOL, "fixed_features": {4: 0.0}}, "below 4"),
        ({"discrete_choices": LEVELS, "fixed_features": {0: 0.5}}, "outside its levels"),
        ({"discrete_choices": [*LEVELS[:3], torch.zeros(0)]}, r"\[3\].*empty"),
        ({"discrete_choices": [*LEVELS[:3], torch.zeros(2)]}, r"\[3\].*repeated"),
        ({"space": {"a": Integer(0, 1)}}, "must be a Space"),
        ({"choices": POOL, "equality_constraints": [([9], [1.0], 0.0)]}, "below 4"),
        ({"choices": POOL, "nonlinear_inequality_constraints": [sum]}, "function, True"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputDataError, match=message):
        optimize_acqf_sbbo(ALL["qUCB"](), **{"q": 1} | options)


def test_unusable_acquisition_functions_are_named():
    with pytest.raises(NotFittedError, match="fit_surrogate"):
        optimize_acqf_sbbo(acq.qLogExpectedImprovement(TanimotoGP(X, Y), 0.0), 1, POOL)
    with pytest.raises(UnsupportedError, match="one-shot"):
        optimize_acqf_sbbo(acq.qKnowledgeGradient(gp(), num_fantasies=2), 1, POOL)
    with pytest.raises(InputDataError, match="Wrap a model"):
        optimize_acqf_sbbo(gp(), 1, POOL)
