import pickle
import random
from functools import partial

import numpy as np
import pytest
import torch
from botorch.exceptions import (
    InputDataError,
    InputDataWarning,
    OptimizationWarning,
    UnsupportedError,
)
from botorch.models import SingleTaskGP
from botorch.models.deterministic import GenericDeterministicModel

from botorch_sbbo import Binary, Campaign, Categorical, Integer, Linear, Real, Space, minimize
from botorch_sbbo.exceptions import (
    FallbackWarning,
    InfeasibleSpaceError,
    NoResultsError,
    SpaceExhaustedError,
)
from botorch_sbbo.models import TanimotoGP


def ones(point):
    return sum(point.values())


def started(space, n=5, **options):
    campaign = Campaign(space, **{"seed": 0, "surrogate": "tanimoto"} | options)
    for point in campaign.ask(n):
        campaign.tell(point, space.encode(point).sum())
    return campaign


def distinct(points):
    return len({tuple(point.values()) for point in points})


def test_every_point_is_suggested_once_and_then_the_space_is_exhausted(cube):
    campaign = started(cube)
    campaign.tell(campaign.ask()[0], None)
    campaign.ask(18)
    with pytest.warns(OptimizationWarning, match="only 3"):
        assert len(campaign.ask(5)) == 3
    assert distinct(campaign.history[cube.names].to_dict("records")) == 27
    with pytest.raises(SpaceExhaustedError):
        campaign.ask()


def test_a_batch_finishes_the_initial_design_before_it_uses_the_model(bits):
    campaign = started(bits, 3)
    assert distinct(campaign.ask(4)) == 4
    assert campaign.history.generation_method.tolist() == ["random"] * 5 + ["model"] * 2


def test_suggestions_in_a_mixed_space_meet_its_constraints():
    space = Space(
        {
            "k": Categorical("pq"),
            "a": Integer(0, 10),
            "b": Integer(0, 10),
            "r": Real(0.01, 1, True),
        },
        [Linear({"a": 1, "b": 1}, equals=10), lambda p: p["k"] == "p" or p["r"] < 0.1],
    )
    campaign = started(space)
    points = campaign.ask(2)
    assert campaign.pending == points
    for p in campaign.history.itertuples():
        assert p.a + p.b == 10 and (p.k == "p" or p.r < 0.1)
    campaign.tell(points[0] | {"r": np.float32(points[0]["r"])}, 1.0)
    assert campaign.pending == points[1:]


def test_a_seed_reproduces_the_run_and_global_generators_are_untouched(bits):
    def states():
        return torch.get_rng_state().tolist(), np.random.get_state()[1].tolist(), random.getstate()

    before = states()
    first, other = (minimize(ones, bits, 7, progress=False) for _ in range(2))
    again = minimize(ones, bits, 7, progress=False, seed=first.seed)
    assert states() == before
    assert first.history.equals(again.history)
    assert not first.history.equals(other.history)


def test_history_records_failures_variances_and_points_never_asked_for(cube):
    campaign = Campaign(cube)
    campaign.tell({"c": 0, "b": 2.0, "a": "x"}, torch.tensor([1.5]), variance=0.25)
    campaign.tell({"a": "y", "b": 1, "c": 2}, float("nan"), reason="flask broke")
    assert campaign.history.fillna(-1).values.tolist() == [
        ["x", 2, 0, 1.5, "completed", 0.25, "external", -1],
        ["y", 1, 2, -1, "failed", -1, "external", "flask broke"],
    ]
    assert campaign.model.train_Yvar.tolist() == [[0.25]]


@pytest.mark.parametrize(
    "change, value, variance, message",
    [
        ({"a": "w"}, 1, None, "not a level"),
        ({"d": 1}, 1, None, "unknown"),
        ({}, float("inf"), None, "finite"),
        ({}, "7", None, "finite"),
        ({}, np.ones(2), None, "one finite"),
        ({}, 1, -1, "negative"),
    ],
)
def test_a_bad_result_is_refused_and_its_point_stays_pending(
    cube, change, value, variance, message
):
    campaign = Campaign(cube)
    (point,) = campaign.ask()
    with pytest.raises(InputDataError, match=message):
        campaign.tell(point | change, value, variance=variance)
    assert campaign.history.status.tolist() == ["pending"]


def test_a_cancelled_point_is_free_again(cube):
    campaign = Campaign(cube)
    point = campaign.ask(27)[4]
    campaign.cancel(point)
    with pytest.raises(InputDataError, match="not pending"):
        campaign.cancel(point)
    assert campaign.ask() == [point]


def test_replicates_repeat_points_but_never_a_failed_one():
    campaign = Campaign(Space({"a": Integer(0, 2)}), "maximize", replicates=True, seed=0)
    campaign.tell({"a": 2}, None)
    campaign.run(ones, 10, progress=False)
    history = campaign.history[1:]
    assert len(history) == 9 and set(history.a) == {0, 1}
    assert history.generation_method.iloc[-1] == "model"


def test_without_noise_the_best_is_exactly_the_best_feasible_observation():
    campaign = Campaign(Space({"a": Integer(0, 9)}, [Linear({"a": 1}, upper=5)]), "maximize")
    with pytest.raises(NoResultsError):
        _ = campaign.best_point
    campaign.tell({"a": 1}, 0.1)
    campaign.tell({"a": 2}, 0.3)
    with pytest.warns(InputDataWarning, match="constraints"):
        campaign.tell({"a": 9}, 5.0)
    assert (campaign.best_point, campaign.best_value) == ({"a": 2}, 0.3)
    assert campaign.recommend()[0] != {"a": 9}


@pytest.mark.parametrize("direction, sign", [("maximize", 1), ("minimize", -1)])
@pytest.mark.parametrize("noisy, expected", [(None, "steady"), (True, "steady"), (False, "lucky")])
def test_with_noise_the_best_comes_from_the_posterior(direction, sign, noisy, expected):
    results = {"steady": [4, 6, 5, 4, 6, 5], "lucky": [0, -2, 7, -1, 1, 0], "poor": [0, 1, -1]}
    campaign = Campaign(Space({"a": Categorical(list(results))}), direction, noisy=noisy, seed=0)
    for level, values in results.items():
        for value in values:
            campaign.tell({"a": level}, sign * value)
    assert campaign.best_point == {"a": expected}
    assert sign * campaign.best_value == (7 if noisy is False else pytest.approx(4.5, abs=1))


def test_the_model_is_refitted_only_after_a_new_result(bits):
    campaign = started(bits)
    model = campaign.model
    first, second = campaign.ask() + campaign.ask()
    campaign.tell(first, None)
    assert campaign.model is model
    campaign.tell(second, 1e9)
    assert campaign.model.train_Y[-1] == 1e9


@pytest.mark.parametrize("factory", [SingleTaskGP, lambda X, Y, **_: SingleTaskGP(X, Y)])
def test_a_stock_gp_is_fitted_and_used(bits, factory):
    campaign = started(bits, surrogate=factory)
    campaign.ask()
    assert campaign.history.generation_method.iloc[-1] == "model"
    assert campaign.model.covar_module.raw_lengthscale.std() > 0


def known_truth(X, Y):
    return GenericDeterministicModel(lambda X: X.sum(-1, keepdim=True))


def test_a_factory_may_return_a_fitted_model_of_any_class(bits):
    assert ones(started(bits, surrogate=known_truth).ask()[0]) == 0


def test_a_failed_fit_is_warned_of_and_recorded(bits):
    def fragile(X, Y, **options):
        if len(X) == 5:
            torch.linalg.cholesky(-torch.eye(2))
        return TanimotoGP(X, Y, **options)

    with pytest.warns(FallbackWarning, match="cholesky"):
        history = minimize(ones, bits, 7, surrogate=fragile, progress=False).history
    assert history.generation_method[5].startswith("fallback: _LinAlgError")
    assert history.generation_method[6] == "model"


def test_a_mistake_in_a_factory_is_no_fallback(bits):
    campaign = started(bits, surrogate=lambda X, Y: TanimotoGP(X, Y, typo=1))
    with pytest.raises(TypeError, match="typo"):
        campaign.ask()


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"surrogate": "tanimotto"}, InputDataError, "tanimoto"),
        ({"surrogate": lambda X: None}, InputDataError, "is called as"),
        ({"surrogate": partial(TanimotoGP, typo=1)}, InputDataError, "typo"),
        ({"search": "anneal"}, InputDataError, "annealed"),
        ({"search": "gibbs", "surrogate": known_truth}, UnsupportedError, "(?i)gibbs"),
        ({"direction": "max"}, InputDataError, "maximize"),
        ({"n_initial": 0}, InputDataError, "n_initial"),
        ({"seed": 0.5}, InputDataError, "seed"),
        ({"space": {"a": Binary()}}, InputDataError, "must be a Space"),
        ({"space": Space({"value": Binary()})}, InputDataError, "Rename the parameter 'value'"),
        ({"space": Space({"a": Binary()}, [lambda p: False])}, InfeasibleSpaceError, "infeasible"),
    ],
)
def test_a_mistake_in_the_set_up_is_found_at_once(bits, path, options, error, message):
    with pytest.raises(error, match=message):
        Campaign(**{"space": bits, "storage": path} | options)
    assert not path.exists()


def test_a_campaign_can_be_pickled(bits):
    campaign = started(bits)
    campaign.ask()
    assert pickle.loads(pickle.dumps(campaign)).ask() == campaign.ask()
