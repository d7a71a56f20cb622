import math

import pytest
from ax.api.client import Client
from ax.api.configs import DerivedParameterConfig
from ax.core import Experiment, ParameterConstraint, ParameterType, RangeParameter, SearchSpace
from ax.exceptions.core import SearchSpaceExhausted, UnsupportedError, UserInputError

from botorch_sbbo import Binary, Categorical, Integer, Ordinal, Real
from botorch_sbbo.ax import sbbo_strategy
from botorch_sbbo.exceptions import InfeasibleSpaceError
from tests.ax_integration.helpers import (
    adapter_of,
    are_distinct,
    attach,
    bases,
    choice,
    count_g,
    last_node,
    make_client,
    run,
    sequences,
    span,
)

EVERY_KIND = [
    choice("ligand", ["c", "a", "b"]),
    choice("pair", ["on", "off"]),
    choice("heat", ["low", "mid", "high"], ordered=True),
    choice("lot", [7, 30, 11]),
    choice("time", [0.0, 0.5, 4.0], ordered=True),
    choice("dose", [1.0, 10.0, 1000.0], ordered=True),
    choice("stir", [False, True], ordered=True),
    span("count", -2, 5),
    span("width", 1, 500, scaling="log"),
    span("share", 0.0, 1.0),
    span("rate", 1e-4, 1.0, scaling="log"),
    span("stepped", 0.0, 1.0, step_size=0.25),
    choice("fixed", ["only"]),
    DerivedParameterConfig("twice", "2 * share", "float"),
]


def core_client(parameters, constraints=()):
    client = Client(random_seed=0)
    client.set_experiment(Experiment(SearchSpace(parameters, list(constraints)), name="test"))
    client.configure_optimization("y")
    client.set_generation_strategy(sbbo_strategy(n_initial=3))
    return client


def test_every_kind_of_parameter_is_suggested_and_modelled():
    client = make_client(EVERY_KIND)
    points = run(client, lambda p: {"y": p["share"] + p["stir"] - math.log(p["width"])}, 4, 2)
    assert last_node(client) == "SBBO"
    assert are_distinct(points)
    for point in points:
        client._experiment.search_space.check_membership(point, raise_error=True)
        assert (point["fixed"], point["twice"]) == ("only", pytest.approx(2 * point["share"]))
        assert [type(point[name]) for name in ("stir", "lot", "width")] == [bool, int, int]
    assert dict(adapter_of(client).botorch_model.space.parameters) == {
        "ligand": Categorical("cab"),
        "pair": Categorical(["on", "off"]),
        "heat": Integer(0, 2),
        "lot": Categorical([7, 11, 30]),
        "time": Ordinal([0, 0.5, 4]),
        "dose": Ordinal([0, 1, 3]),
        "stir": Binary(),
        "count": Integer(-2, 5),
        "width": Real(0, math.log10(500)),
        "share": Real(0, 1),
        "rate": Real(-4, 0),
        "stepped": Ordinal([0, 0.25, 0.5, 0.75, 1]),
    }


def test_the_model_sees_the_declared_order_and_tells_alphabets_apart():
    client = make_client([*bases(12), choice("a", "WXYZ")], n_initial=3)
    run(client, count_g, 2, 3)
    space = adapter_of(client).botorch_model.space
    assert space.names == [*(f"x{i}" for i in range(12)), "a"]
    assert list(space.parameters.values()) == [Categorical("ACGU")] * 12 + [Categorical("WXYZ")]


def test_initial_integers_follow_their_log_scale():
    client = make_client([span("n", 1, 10_000, scaling="log"), span("x", 0.0, 1.0)])
    [[batch]] = client._generation_strategy.gen(client._experiment, n=60)
    # Half are expected below 100, against one in a hundred on a linear scale.
    assert 18 <= sum(arm.parameters["n"] < 100 for arm in batch.arms) <= 42


def test_rare_feasible_points_are_found_from_the_first_trial():
    names = [f"b{i}" for i in range(40)]
    client = make_client(
        [span(name, 0, 1) for name in names], constraints=[" + ".join(names) + " <= 3"], n_initial=3
    )
    points = run(client, lambda p: {"y": float(sum(i * p[f"b{i}"] for i in range(40)))}, 2, 3)
    assert last_node(client) == "SBBO"
    assert are_distinct(points)
    assert max(sum(point.values()) for point in points) <= 3


def test_the_search_reaches_a_constraint_and_stays_inside():
    client = make_client([span("a", 0, 9), span("x", 0.0, 9.0)], constraints=["a + 2 * x <= 9"])
    totals = [p["a"] + 2 * p["x"] for p in run(client, lambda p: {"y": p["a"] + p["x"]}, 9)]
    assert 8.9 < max(totals) <= 9 + 1e-8


def test_equality_constraints_hold():
    parameters = [RangeParameter(name, ParameterType.INT, 0, 9) for name in "abc"]
    client = core_client(parameters, [ParameterConstraint(equality="a + b + c == 9")])
    points = run(client, lambda p: {"y": float(p["a"])}, 6)
    assert are_distinct(points)
    assert {sum(point.values()) for point in points} == {9}


def test_rounded_ranges_are_not_repeated():
    client = core_client([RangeParameter("x", ParameterType.FLOAT, 0, 0.5, digits=1)])
    points = run(client, lambda p: {"y": p["x"]}, 6)
    assert sorted(point["x"] for point in points) == [0, 0.1, 0.2, 0.3, 0.4, 0.5]


@pytest.mark.parametrize("n_initial", [2, 50])
def test_no_point_is_repeated_whatever_became_of_its_trial(n_initial):
    client = make_client([choice("x", "ACGU"), choice("z", "AG")], n_initial=n_initial)
    points = attach(client, count_g, [{"x": "A", "z": "A"}, {"x": "G", "z": "A"}])
    trials = client.get_next_trials(4)
    failed, abandoned, without_data, _running = trials
    client.mark_trial_failed(failed)
    client.mark_trial_abandoned(abandoned)
    client.complete_trial(without_data)
    points += [*trials.values(), *client.get_next_trials(2).values()]
    assert len(points) == 8
    assert are_distinct(points)
    with pytest.raises(SearchSpaceExhausted, match="already a trial"):
        client.get_next_trials(1)


def test_fixed_parameters_hold_in_both_nodes():
    client = make_client([*bases(2), span("rate", 0.01, 1.0, scaling="log")], n_initial=2)
    for _ in range(4):
        [(index, point)] = client.get_next_trials(1, {"x0": "U", "rate": 0.3}).items()
        assert (point["x0"], point["rate"]) == ("U", pytest.approx(0.3))
        client.complete_trial(index, count_g(point))
    assert sorted(client.summarize()["x1"]) == list("ACGU")
    with pytest.raises(UserInputError, match="not in the list"):
        client.get_next_trials(1, {"x0": "T"})
    with pytest.raises(UserInputError, match="Cannot fix 'x9'"):
        client.get_next_trials(1, {"x9": "A"})


def test_the_search_space_may_change_between_trials():
    client = make_client([choice("x", "ACG"), span("n", 0, 3)], n_initial=3)
    attach(client, count_g, [{"x": x, "n": n} for x in "ACG" for n in (0, 3)])
    client.mark_trial_failed(*client.get_next_trials(1))
    client._experiment.search_space["x"].add_values(["U"])
    [point] = client.get_next_trials(1, {"x": "U"}).values()
    assert point["x"] == "U"
    client._experiment.search_space["n"].update_range(upper=2)
    assert all(point["n"] <= 2 for point in client.get_next_trials(2).values())
    assert len(adapter_of(client).botorch_model.train_X) == 6


def test_attached_trials_count_as_initial_ones():
    client = make_client()
    attach(client, count_g, sequences(5))
    client.get_next_trials(1)
    assert last_node(client) == "SBBO"


def test_trials_stay_random_until_there_are_results():
    client = make_client(n_initial=2)
    points = [*client.get_next_trials(3).values(), *client.get_next_trials(3).values()]
    assert last_node(client) == "Initial"
    assert len(points) == 6
    assert are_distinct(points)


def test_an_infeasible_space_is_reported():
    client = make_client([span("a", 0, 3), span("b", 0, 3)], constraints=["a + b >= 7"])
    with pytest.raises(InfeasibleSpaceError):
        client.get_next_trials(1)


def test_hierarchical_spaces_are_refused_before_any_trial():
    root = choice("kind", ["p", "q"], dependent_parameters={"p": ["a"], "q": ["b"]})
    client = make_client([root, span("a", 0, 3), span("b", 0, 3)])
    with pytest.raises(UnsupportedError, match="hierarchical.*'kind'"):
        client.get_next_trials(1)


def test_fidelity_parameters_are_refused():
    fidelity = RangeParameter("s", ParameterType.FLOAT, 0, 1, is_fidelity=True, target_value=1)
    with pytest.raises(UnsupportedError, match="fidelity"):
        core_client([fidelity]).get_next_trials(1)
