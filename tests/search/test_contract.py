"""What every search promises."""

import copy
import pickle
import random
from functools import cache

import numpy as np
import pytest
import torch
from botorch.acquisition import qLogExpectedImprovement
from botorch.exceptions import InputDataError, OptimizationWarning

from botorch_sbbo import Binary, Categorical, Integer, Linear, Ordinal, Real, Space
from botorch_sbbo import optimize_acqf_sbbo as optimize
from botorch_sbbo.exceptions import InfeasibleSpaceError, SpaceExhaustedError
from botorch_sbbo.search import SearchTrace
from tests.search.helpers import QUICK_SEARCHES, fitted_gp, log_ei

MIXED = Space(
    {
        "stir": Binary(),
        "ligand": Categorical("abc"),
        "temp": Ordinal([1, 2, 10]),
        "count": Integer(0, 10**12),
        "conc": Real(1e-3, 10.0, log=True),
        "share": Real(0, 1),
    },
    [Linear({"share": 1, "temp": 0.05}, upper=1), lambda p: p["stir"] or p["ligand"] != "a"],
)
SMALL = Space({"a": Categorical("xyz"), "b": Integer(0, 2)})
LATTICE = Space({f"x{i}": Integer(0, 3) for i in range(6)})


@pytest.fixture(params=QUICK_SEARCHES)
def search(request):
    return QUICK_SEARCHES[request.param]


gp = cache(fitted_gp)


def test_a_batch_is_feasible_distinct_and_new(search):
    model = gp(MIXED)
    X, values = optimize(log_ei(model), 3, space=MIXED, X_avoid=model.train_X, search=search)
    assert X.shape == (3, 6) and values.shape == (3,)
    assert MIXED.is_feasible(X).all()
    assert len(torch.cat([X, model.train_X]).unique(dim=0)) == 11


def test_it_beats_most_random_points(search):
    acq_function = log_ei(gp(LATTICE, 20))
    X, value = optimize(acq_function, 1, space=LATTICE, search=search, seed=0)
    assert value.shape == () and value == pytest.approx(acq_function(X[None]).item())
    assert value > acq_function(LATTICE.sample(400, seed=0)[:, None]).quantile(0.9)


def test_it_moves_between_the_rows_of_a_pool(search):
    acq_function, pool = log_ei(gp(LATTICE, 20)), LATTICE.sample(600, seed=1)
    X, value = optimize(acq_function, 1, pool, search=search, seed=0)
    assert (pool == X).all(1).any()
    assert value > acq_function(pool[:, None]).quantile(0.9)


def test_fixed_features_are_held(search):
    fixed = {1: 2.0, 5: 0.25}
    X, _ = optimize(log_ei(gp(MIXED)), 2, space=MIXED, fixed_features=fixed, search=search)
    assert X[:, [1, 5]].tolist() == [[2.0, 0.25]] * 2


def test_pending_and_avoided_points_are_left_out_until_none_is_left(search):
    points = SMALL.sample(9, seed=0)
    acq_function = log_ei(gp(SMALL, 4), X_pending=points[:2])
    with pytest.warns(OptimizationWarning, match="only 2"):
        X, _ = optimize(acq_function, 3, space=SMALL, X_avoid=points[2:7], search=search)
    assert sorted(X.tolist()) == sorted(points[7:].tolist())
    with pytest.raises(SpaceExhaustedError):
        optimize(acq_function, 1, space=SMALL, X_avoid=points[2:], search=search)


def test_a_seed_reproduces_and_nothing_else_changes(search):
    model = gp(MIXED)
    acq_function = qLogExpectedImprovement(model, model.train_Y.max())
    states = torch.get_rng_state(), pickle.dumps((np.random.get_state(), random.getstate()))
    first, _ = optimize(acq_function, 2, space=MIXED, search=search, seed=1)
    assert acq_function.X_pending is None and acq_function.sampler is None
    assert torch.equal(states[0], torch.get_rng_state())
    assert states[1] == pickle.dumps((np.random.get_state(), random.getstate()))
    torch.rand(1)
    again, _ = optimize(acq_function, 2, space=MIXED, search=copy.deepcopy(search), seed=1)
    other, _ = optimize(acq_function, 2, space=MIXED, search=search, seed=2)
    assert torch.equal(first, again) and not torch.equal(first, other)


def test_the_trace_has_a_row_a_step_and_changes_no_result(search):
    acq_function, trace = log_ei(gp(MIXED)), SearchTrace()
    traced, _ = optimize(acq_function, 2, space=MIXED, search=search, seed=0, trace=trace)
    assert torch.equal(traced, optimize(acq_function, 2, space=MIXED, search=search, seed=0)[0])
    steps = trace.to_frame()
    assert set(steps["candidate"]) == {0, 1}
    first = steps[steps["candidate"] == 0]
    assert first["H"].is_monotonic_increasing and first["H"].nunique() > 1
    assert first["acceptance_rate"].between(0, 1).all() and first["acceptance_rate"].any()
    assert (first["best_value"] >= first["mean_value"] - 1e-9).all()


def test_an_acquisition_that_is_nan_everywhere_is_named(search):
    acq_function = qLogExpectedImprovement(gp(LATTICE, 20), float("nan"))
    with pytest.raises(InputDataError, match="NaN"):
        optimize(acq_function, 1, space=LATTICE, search=search)


def test_an_infeasible_space_is_named(search):
    too_much = [(torch.arange(6), torch.ones(6), 19.0)]
    with pytest.raises(InfeasibleSpaceError):
        optimize(
            log_ei(gp(LATTICE, 20)),
            1,
            space=LATTICE,
            inequality_constraints=too_much,
            search=search,
        )
