"""Feasible points are found where they are rare, and their absence is reported."""

import pytest
import torch
from botorch.exceptions import OptimizationWarning

from botorch_sbbo import Batched, Binary, Categorical, Integer, Linear, Real, Space
from botorch_sbbo.exceptions import InfeasibleSpaceError, SpaceExhaustedError


def alike(value, n):
    return {f"x{i}": value for i in range(n)}


RARE = {
    "5 of 100": Space(alike(Binary(), 100), [Linear(alike(1, 100), equals=5)]),
    "a simplex": Space(alike(Real(0, 1), 12), [Linear(alike(1, 12), equals=1)]),
    "a sparse simplex": Space(
        alike(Real(0, 1), 12),
        [Linear(alike(1, 12), equals=1), Batched(lambda X: 3 - X.ne(0).sum(1))],
    ),
    "ranges far apart": Space(
        alike(Real(0, 100), 3) | {"x0": Real(0, 1e-7)}, [Linear(alike(1, 3), equals=100)]
    ),
    "a corner of wide ranges": Space(alike(Real(0, 1e6), 2), [Linear(alike(1, 2), upper=1)]),
    "huge integers": Space(alike(Integer(0, 10**9), 4), [Linear(alike(1, 4), equals=10**9)]),
    "permutations": Space(alike(Categorical(range(14)), 14), [lambda p: len({*p.values()}) == 14]),
    "a small ball": Space(
        alike(Real(-1, 3), 10), [Batched(lambda X: 0.5 - (X - 0.7).square().sum(1))]
    ),
}


@pytest.mark.parametrize("name", RARE)
def test_rare_points_are_found_and_spread_out(name):
    X = RARE[name].sample(40, seed=0)
    assert RARE[name].is_feasible(X).all() and len(X.unique(dim=0)) == 40
    assert (X.std(0) > 0).double().mean() > 0.7
    assert torch.equal(X, RARE[name].sample(40, seed=0))


@pytest.mark.parametrize(
    "space",
    [
        Space(alike(Binary(), 100), [Linear(alike(1, 100), lower=101)]),
        Space(alike(Integer(0, 10**6), 3), [Linear(alike(2, 3), equals=1001)]),
        Space(alike(Real(0, 1), 3), [Linear({"x0": 1}, lower=0.6), Linear(alike(1, 3), upper=0.5)]),
        Space(alike(Binary(), 4), [lambda p: False]),
        Space(alike(Real(0, 1), 3), [Batched(lambda X: X.sum(1) > 4)]),
    ],
)
def test_an_infeasible_space_says_so(space):
    with pytest.raises(InfeasibleSpaceError, match="infeasible"):
        space.sample(1, seed=0)


def test_the_last_points_come_with_a_warning_and_then_an_error():
    space = Space(alike(Binary(), 40), [Linear(alike(1, 40), upper=1)])
    first = space.sample(39, seed=0)
    with pytest.warns(OptimizationWarning, match="only 2"):
        last = space.sample(5, X_avoid=first, seed=0)
    with pytest.raises(SpaceExhaustedError, match="all 41"):
        space.sample(1, X_avoid=torch.cat([first, last]))


def test_a_loose_predicate_does_not_fill_a_sample_with_zeros():
    space = Space(alike(Real(0, 1), 6), [Linear(alike(1, 6), equals=1), lambda p: p["x0"] < 0.99])
    assert space.sample(50, seed=0).eq(0).double().mean() < 0.03


def test_a_corner_of_huge_integer_ranges_is_known_to_be_small():
    space = Space(alike(Integer(0, 10**12), 2), [Linear({"x0": 1, "x1": -1}, lower=10**12 - 2)])
    with pytest.raises(SpaceExhaustedError, match="all 6"):
        space.sample(1, X_avoid=space.sample(6, seed=0))
