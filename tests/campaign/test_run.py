import os
import signal
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from botorch.exceptions import InputDataError, OptimizationWarning

from botorch_sbbo import Campaign, Real, Space, maximize, minimize
from botorch_sbbo.exceptions import ObjectiveError, SizeLimitError
from botorch_sbbo.models import TanimotoGP

QUIET = {"progress": False, "seed": 0, "surrogate": "tanimoto"}
RANDOM = QUIET | {"n_initial": 1000}


def ones(point):
    return sum(point.values())


def test_the_search_leaves_a_region_that_keeps_failing():
    def loss(p):
        return None if p["a"] + p["b"] > 1.3 else (p["a"] - 0.9) ** 2 + (p["b"] - 0.8) ** 2

    space = Space({"a": Real(0, 1), "b": Real(0, 1)})
    result = minimize(loss, space, budget=25, seed=0, progress=False)
    failed = result.history["status"] == "failed"
    assert 0 < failed.sum() < 15 and result.history["value"][failed].isna().all()
    assert result.best_value < 0.13  # The least loss that does not fail is 0.08.


def test_only_the_search_sees_stand_ins_for_failures(bits):
    seen = []

    def surrogate(X, Y, space):
        seen.append(Y.flatten().tolist())
        return TanimotoGP(X, Y, space=space)

    campaign = Campaign(bits, surrogate=surrogate, n_initial=3, seed=0)
    points = bits.decode(bits.sample(4, seed=0))
    for point, value in zip([*points, points[0]], [None, None, 2, 9, 1], strict=True):
        campaign.tell(point, value)
    campaign.ask()
    campaign.recommend()
    assert seen == [[2, 9, 1, 2], [2, 9, 1]]


@pytest.mark.parametrize("optimize, best", [(minimize, 0), (maximize, 8)])
def test_the_optimum_is_found_within_the_budget(bits, optimize, best, capsys):
    calls = []
    result = optimize(lambda p: calls.append(p) or ones(p), bits, budget=16, seed=0)
    assert result.best_value == best == ones(result.best_point)
    assert result.history[bits.names].to_dict("records") == calls and len(calls) == 16
    bar = capsys.readouterr().err
    assert "16/16" in bar and f"best={best}" in bar


def test_a_space_smaller_than_the_budget_ends_with_a_warning(cube):
    with pytest.warns(OptimizationWarning, match="27 of 40.*exhausted"):
        result = minimize(lambda p: p["b"], cube, 40, n_parallel=3, **RANDOM)
    assert result.history.status.tolist() == ["completed"] * 27


def test_failures_are_recorded_with_their_reasons(bits):
    returns = iter([lambda: 1, lambda: 1 / 0, lambda: None, lambda: float("nan"), lambda: "7"])
    history = minimize(lambda p: next(returns, lambda: 2)(), bits, 7, **RANDOM).history
    assert history.status.tolist() == ["completed"] + ["failed"] * 4 + ["completed"] * 2
    for reason, word in zip(
        history.status_reason[1:5], ["Zero", "None", "nan", "'7'"], strict=True
    ):
        assert word in reason


@pytest.mark.parametrize("budget, spent", [(50, 5), (2, 2)])
def test_a_broken_objective_stops_the_run_with_its_traceback(bits, path, budget, spent):
    def broken(point):
        return point["typo"]

    with pytest.raises(ObjectiveError, match="KeyError") as caught:
        minimize(broken, bits, budget, storage=path, **RANDOM)
    assert caught.value.__cause__.__traceback__.tb_next.tb_frame.f_code is broken.__code__
    assert len(caught.value.campaign.history) == spent
    mended = minimize(ones, bits, 8, storage=path, **RANDOM).history
    assert mended.status.tolist() == ["failed"] * spent + ["completed"] * (8 - spent)


@pytest.mark.parametrize("stored", [False, True])
def test_ctrl_c_keeps_the_results_and_the_point_in_flight_is_run_again(bits, path, stored):
    calls = []

    def objective(point):
        calls.append(point)
        if len(calls) == 4:
            signal.raise_signal(signal.SIGINT)
        return ones(point)

    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(objective, bits, 6, storage=path if stored else None, **RANDOM)
    campaign = caught.value.campaign
    assert campaign.history.status.tolist() == ["completed"] * 3 + ["pending"]
    campaign.run(objective, 6, progress=False)
    assert len(calls) == 7 and calls[4] == calls[3]
    assert campaign.history.status.tolist() == ["completed"] * 6


def test_a_result_that_arrives_after_ctrl_c_is_kept(bits):
    has_stopped, turns = threading.Event(), iter([True, False])

    def objective(point):
        if next(turns):
            return has_stopped.wait(60)
        raise KeyboardInterrupt

    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(KeyboardInterrupt) as caught:
            minimize(objective, bits, 6, executor=pool, **RANDOM)
        has_stopped.set()
    assert sorted(caught.value.campaign.history.status) == ["completed", "pending"]


def test_a_slow_evaluation_does_not_hold_up_the_others(bits):
    rest_are_done, calls, in_flight = threading.Event(), [], []
    campaign = Campaign(bits, surrogate="tanimoto", seed=0)

    def objective(point):
        calls.append(point)
        in_flight.append(len(campaign.pending))
        if len(calls) == 9:
            rest_are_done.set()
        if point is calls[0]:
            assert rest_are_done.wait(60)
        return ones(point)

    with ThreadPoolExecutor(8) as pool:
        history = campaign.run(objective, 9, executor=pool, n_parallel=2, progress=False).history
    assert history.status.tolist() == ["completed"] * 9 and max(in_flight) == 2
    assert not history.duplicated(bits.names).any()
    assert history.generation_method.iloc[-1] == "model"


def test_evaluations_under_way_are_waited_for_when_the_run_fails(bits):
    has_failed, turns = threading.Event(), iter([True])

    def objective(point):
        return has_failed.wait(60) if next(turns, False) else 0

    def factory(X, Y):
        has_failed.set()
        raise ImportError("no such model")

    with pytest.raises(ImportError) as caught:
        minimize(objective, bits, 20, n_parallel=2, **QUIET | {"surrogate": factory})
    assert caught.value.campaign.history.status.tolist() == ["completed"] * 5


class AwkwardError(Exception):
    def __init__(self, code, text):
        super().__init__(f"{text} ({code})")


def awkward(point):
    if point["x0"]:
        raise AwkwardError(3, "no convergence")
    return ones(point)


def die(point):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_process_pool_survives_errors_and_a_broken_one_fails_no_point(bits, path, processes):
    options = RANDOM | {"storage": path, "max_initial_failures": 99}
    with ProcessPoolExecutor(1, processes) as pool:
        with pytest.raises(InputDataError, match="top level"):
            minimize(lambda p: 0, bits, 10, executor=pool, **options)
        history = minimize(awkward, bits, 10, executor=pool, **options).history
        assert history.status.eq("failed").tolist() == history.x0.eq(1).tolist()
        assert "no convergence (3)" in history.status_reason.dropna().iloc[0]
        with pytest.raises(BrokenExecutor) as caught:
            minimize(die, bits, 20, executor=pool, **options)
    assert caught.value.campaign.history.status[10:].tolist() == ["pending"]


@pytest.mark.parametrize(
    "options, error",
    [
        ({"budget": 0}, InputDataError),
        ({"budget": 2.5}, InputDataError),
        ({"budget": 10**6}, SizeLimitError),
        ({"n_parallel": 0}, InputDataError),
        ({"executor": "dask"}, InputDataError),
        ({"objective": 3}, InputDataError),
        ({"surogate": "auto"}, TypeError),
    ],
)
def test_bad_options_cost_no_evaluation(bits, options, error):
    calls = []
    with pytest.raises(error, match=f"(?i){next(iter(options))}"):
        minimize(**{"objective": calls.append, "space": bits, "budget": 5} | options)
    assert not calls
