import math

import pytest

from tests.ax_integration.helpers import (
    LinearPaths,
    adapter_of,
    are_distinct,
    attach,
    bases,
    count,
    count_g,
    make_client,
    run,
    sequences,
)

# One model with a Gaussian posterior, and one that only has draws.
both_kinds = pytest.mark.parametrize("surrogate", ["auto", LinearPaths])


def counts(point):
    return {"g": count(point, "G"), "c": count(point, "C")}


def started(objective, evaluate=counts, n=24, **options):
    client = make_client(bases(5), objective, **options)
    attach(client, evaluate, [p for p in sequences(n, 5) if max(counts(p).values()) < 4])
    return client


@both_kinds
@pytest.mark.parametrize(("objective", "sign"), [("y", 1), ("-y", -1)])
def test_the_objective_is_optimised_in_its_direction(surrogate, objective, sign):
    def evaluate(point):
        return {"y": 1000 + sign * count(point), "tracked": count(point, "A")}

    points = run(started(objective, evaluate, surrogate=surrogate), evaluate, 3)
    assert max(map(count, points)) == 5


@both_kinds
def test_a_scalarised_objective_weighs_its_metrics(surrogate):
    def evaluate(point):
        return {"g": count(point, "G"), "c": -100 * count(point, "C")}

    points = run(started("g - 0.03 * c", evaluate, surrogate=surrogate), evaluate, 3)
    assert max(count(point, "C") for point in points) == 5


@both_kinds
def test_outcome_constraints_steer_the_search(surrogate):
    client = started("g", outcome_constraints=["c >= 1.5"], surrogate=surrogate)
    assert {"g": 3, "c": 2} in map(counts, run(client, counts, 3))


def test_the_search_looks_for_feasibility_while_no_trial_is_feasible():
    client = started("g", outcome_constraints=["c >= 3.5"])
    assert max(count(point, "C") for point in run(client, counts, 2)) >= 4


def test_a_constraint_may_be_relative_to_a_baseline():
    client = started("g", outcome_constraints=["c >= 0.75 * baseline"])
    baseline = dict(zip(sequences(1, 5)[0], "CCAAA", strict=True))
    client.complete_trial(client.attach_baseline(baseline), counts(baseline))
    assert {"g": 3, "c": 2} in map(counts, run(client, counts, 3))


@both_kinds
def test_several_objectives_fill_the_pareto_frontier(surrogate):
    client = started("g, c", outcome_constraints=["g >= 0", "c >= 0"], surrogate=surrogate)
    points = run(client, counts, 2, batch=2)
    assert are_distinct(points)
    assert sum(sum(counts(point).values()) == 5 for point in points) >= 3
    frontier = [point for point, *_ in client.get_pareto_frontier()]
    assert sum(point in frontier for point in points) >= 2


@both_kinds
def test_known_and_unknown_errors_may_be_mixed(surrogate):
    client = make_client(surrogate=surrogate)
    *ordinary, precise, vague = sequences(22)
    attach(client, count_g, ordinary)
    attach(client, lambda p: {"y": (count(p), 0.01)}, [precise])
    attach(client, lambda p: {"y": (count(p) + 3, 30.0)}, [vague])
    client.get_next_trials(1)
    assert adapter_of(client).botorch_model.train_Yvar.isnan().sum() == 20
    at_precise, at_vague = (row["y"] for row in client.predict([precise, vague]))
    assert at_precise[0] == pytest.approx(count(precise), abs=0.05)
    assert at_precise[1] < 0.05
    assert at_vague[0] == pytest.approx(count(vague), abs=1)


def test_a_metric_may_be_missing_from_some_trials():
    client = started("g", outcome_constraints=["c >= 1.5"])
    points = run(client, lambda point: {"g": count(point)}, 2)
    assert are_distinct(points)
    assert [len(m.train_X) for m in adapter_of(client).botorch_model.models] == [
        len(client.summarize()) - 2,
        len(client.summarize()) - 1,
    ]


def test_trials_that_stop_early_are_modelled_with_their_progress():
    client = make_client()
    for index, point in enumerate(sequences(12)):
        trial, step = client.attach_trial(point), 10 if index % 3 else 2
        client.attach_data(trial, {"y": count(point) + step}, progression=step)
        client.complete_trial(trial) if step == 10 else client.mark_trial_early_stopped(trial)
    points = list(client.get_next_trials(2).values())
    assert are_distinct(points + sequences(12))
    stopped = sequences(12)[0]
    assert client.predict([stopped])[0]["y"][0] == pytest.approx(count(stopped) + 10, abs=2)


def test_constant_outcomes_still_give_new_trials():
    client = make_client(n_initial=1)
    points = run(client, lambda point: {"y": 2.0}, 4)
    assert are_distinct(points)
    assert math.isclose(client.predict(points[:1])[0]["y"][0], 2.0, abs_tol=1e-6)
