"""Properties that hold for any space and constraints."""

import warnings

import pandas as pd
import torch
from botorch.exceptions import OptimizationWarning
from hypothesis import given, settings
from hypothesis import strategies as st

from botorch_sbbo import Binary, Campaign, Categorical, Integer, Linear, Ordinal, Real, Space
from botorch_sbbo.exceptions import SpaceExhaustedError

QUICK = {"deadline": None, "derandomize": True, "database": None}
tenths = st.integers(-50, 50).map(lambda n: n / 10)
parameters = st.one_of(
    st.just(Binary()),
    st.lists(st.text(max_size=2), min_size=1, max_size=5, unique=True).map(Categorical),
    st.lists(tenths, min_size=1, max_size=6, unique=True).map(Ordinal),
    st.builds(lambda a, n: Integer(a, a + n), st.integers(-9, 9), st.sampled_from([0, 4, 10**6])),
    st.builds(lambda a, n: Real(a, a + n), tenths, st.sampled_from([1e-3, 1, 1e4])),
    st.builds(lambda a, n: Real(a, a * n, log=True), st.floats(1e-6, 1), st.floats(2, 1e4)),
)


@st.composite
def spaces(draw):
    """A space whose constraints all hold at one point, so that it is feasible."""
    named = {f"p{i}": p for i, p in enumerate(draw(st.lists(parameters, min_size=1, max_size=6)))}
    free = Space(named)
    (witness,) = free.decode(free.sample(1, seed=draw(st.integers(0, 99))))
    numeric = [name for name, p in named.items() if not isinstance(p, Categorical)]
    constraints = []
    for kind in draw(st.lists(st.sampled_from(["lower", "upper", "equals"]), max_size=2)):
        if numeric:
            factors = st.sampled_from([-2, -1, 0.5, 1, 3])
            weights = draw(st.dictionaries(st.sampled_from(numeric), factors, min_size=1))
            bound = sum(weight * witness[name] for name, weight in weights.items())
            constraints.append(Linear(weights, **{kind: bound}))
    if draw(st.booleans()):
        name = draw(st.sampled_from(list(named)))
        constraints.append(lambda p: p[name] <= witness[name])
    return Space(named, constraints)


def holds(constraint, point):
    """A reading of the constraint that shares no code with the library."""
    if not isinstance(constraint, Linear):
        return constraint(point)
    terms = [weight * point[name] for name, weight in constraint.coefficients.items()]
    lower, upper = constraint.bounds
    slack = 1e-12 * sum(map(abs, terms))
    return lower - slack <= sum(terms) <= upper + slack


@settings(max_examples=100, **QUICK)
@given(st.lists(parameters, min_size=1, max_size=8), st.integers(0, 99))
def test_decode_undoes_encode(listed, seed):
    space = Space({f"p{i}": parameter for i, parameter in enumerate(listed)})
    X = space.sample(min(5, space.size), seed=seed)
    points = space.decode(X)
    assert torch.equal(space.encode(points), X)
    assert space.decode(space.encode(points)) == points
    table = pd.DataFrame(points, dtype=object).iloc[:, ::-1].assign(value=1.0)
    assert torch.equal(space.encode(table), X)


@settings(max_examples=40, **QUICK)
@given(spaces(), st.sampled_from(["auto", "annealed", "smc"]))
def test_every_suggestion_is_in_the_space_feasible_and_new(space, search):
    campaign, seen = Campaign(space, "minimize", search=search, n_initial=3, seed=0), []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "Requested", OptimizationWarning)
        for n in (3, 2):
            try:
                points = campaign.ask(n)
            except SpaceExhaustedError:
                break
            for point in points:
                assert space.decode(space.encode(point)) == [point] and point not in seen
                assert all(holds(constraint, point) for constraint in space.constraints)
                seen.append(point)
                campaign.tell(point, float(len(seen) % 3))
    assert seen
