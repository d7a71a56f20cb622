"""Accepted by its Hastings ratio alone, every move reaches and keeps the uniform law."""

import numpy as np
import pytest
from scipy.stats import beta, kstest

from botorch_sbbo import Batched, Binary, Categorical, Integer, Linear, Ordinal, Real, Space
from botorch_sbbo.space.pool import Pool
from tests.distributions import total_variation

N_CHAINS, TOLERANCE = 4000, 0.06


def alike(parameter, n):
    return {f"x{i}": parameter for i in range(n)}


def total(n, **bounds):
    return Linear(alike(1, n), **bounds)


def all_different(X):
    return X.sort().values.diff().ne(0).all(-1)


DISCRETE = {
    "every kind": Space({"a": Categorical("xyz"), "b": Ordinal([1, 2, 9]), "c": Binary()}),
    "a long range": Space({"a": Integer(-3, 20)}),
    "an inequality": Space(alike(Integer(0, 6), 3), [total(3, upper=3)]),
    "a cardinality": Space(alike(Binary(), 7), [total(7, equals=2)]),
    "a sum": Space(alike(Integer(0, 5), 3), [total(3, equals=5)]),
    "a weighted sum": Space(
        alike(Integer(0, 9), 3), [Linear({"x0": 1, "x1": 2, "x2": 3}, equals=12)]
    ),
    "a knapsack": Space(
        alike(Binary(), 10),
        [
            Linear(
                {f"x{i}": w for i, w in enumerate([3, 5, 8, 9, 13, 14, 17, 21, 26, 30])}, equals=73
            )
        ],
    ),
    "permutations": Space(alike(Categorical("wxyz"), 4), [Batched(all_different)]),
    "a sparse predicate": Space(alike(Integer(0, 2), 12), [Batched(lambda X: X.ne(0).sum(1) < 2)]),
}


def walk(domain, start, steps=80, use_ratio=True):
    """Where chains that all begin at one point end up."""
    rng = np.random.default_rng(0)
    move = domain.move(domain.sample(64, rng, start[None]), rng)
    X = np.tile(start, (N_CHAINS, 1))
    for _ in range(steps):
        proposal = move.propose(X, rng)
        threshold = np.log(rng.random(len(X))) if use_ratio else -np.inf
        X = np.where((threshold < proposal.log_ratio)[:, None], proposal.X, X)
    return X


def distance_from_uniform(domain, **options):
    points = domain.listed(10**6)
    return total_variation(walk(domain, points[0], **options), points, 1 / len(points))


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_moves(name):
    assert distance_from_uniform(DISCRETE[name]._region) < TOLERANCE


def test_moves_between_the_rows_of_a_pool():
    rows = Space(alike(Binary(), 6)).sample(24, seed=0).numpy()
    assert distance_from_uniform(Pool(rows)) < TOLERANCE


def test_retrying_without_the_ratio_favours_points_with_many_neighbours():
    region = DISCRETE["a sparse predicate"]._region
    assert distance_from_uniform(region, use_ratio=False) > TOLERANCE


def test_transfers_cover_a_simplex_evenly():
    space = Space(alike(Real(0, 1), 3), [total(3, equals=1)])
    X = walk(space._region, np.array([0.9, 0.05, 0.05]), steps=120)
    assert np.abs(X.sum(1) - 1).max() < 1e-12
    assert kstest(X[:, 0], beta(1, 2).cdf).pvalue > 0.01


@pytest.mark.parametrize("use_ratio", [True, False])
def test_transfers_on_a_log_scale_need_their_ratio(use_ratio):
    space = Space({"x0": Real(0.01, 1, log=True), "x1": Real(0, 1)}, [total(2, equals=1)])
    X = walk(space._region, np.array([0.5, 0.5]), steps=150, use_ratio=use_ratio)
    assert (kstest(1 + np.log10(X[:, 0]) / 2, "uniform").pvalue > 0.01) == use_ratio


def test_reals_enter_and_leave_zero_under_a_sparsity_predicate():
    space = Space(alike(Real(0, 1), 3), [Batched(lambda X: X.ne(0).sum(1) < 2)])
    X = walk(space._region, np.zeros(3), steps=100)
    supports = np.r_[np.zeros((1, 3)), np.eye(3)]
    assert total_variation((X != 0).astype(float), supports, 1 / 4) < 0.03
    assert kstest(X[X != 0], "uniform").pvalue > 0.01


def test_no_step_leads_into_zero_that_cannot_lead_out():
    space = Space(
        {"x0": Real(0, 3), "x1": Integer(0, 5)},
        [total(2, equals=5), Batched(lambda X: X[:, 0] < 9)],
    )
    X = walk(space._region, np.array([2.0, 3.0]))
    assert np.bincount(X[:, 0].round().astype(int))[1:] / N_CHAINS == pytest.approx(
        [1 / 3] * 3, abs=0.04
    )
