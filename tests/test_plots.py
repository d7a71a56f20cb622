import numpy as np
import pandas as pd
import pytest
import torch
from botorch.exceptions import InputDataError
from matplotlib.figure import Figure

from botorch_sbbo import Binary, Space, fit_surrogate, optimize_acqf_sbbo
from botorch_sbbo.models import HorseshoeRegression
from botorch_sbbo.plots import plot_best_so_far, plot_effects, plot_trace
from botorch_sbbo.search import SearchTrace
from tests.search.helpers import fitted_gp, log_ei

SPACE = Space({name: Binary() for name in ("a", "b", "c", "$_$", "e")})


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_failure_counts_as_an_evaluation_and_a_pending_trial_does_not(ax):
    history = pd.DataFrame(
        {
            "value": [np.nan, 3, np.nan, np.nan, 5, 1],
            "status": ["failed", "completed", "pending", "failed", "completed", "completed"],
        }
    )
    assert plot_best_so_far(history, direction="minimize", ax=ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[2, 3], [3, 3], [4, 3], [5, 1]]


def test_several_runs_give_a_mean_in_a_band_of_one_standard_error(ax):
    runs = [pd.DataFrame({"value": values}) for values in ([1, 0, 9], [3, 7])]
    plot_best_so_far(runs, direction="maximize", label="ours", ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[1, 2], [2, 4]]
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1].round(9)) == {1, 3, 7}
    assert ax.get_legend().get_texts()[0].get_text() == "ours"


def test_the_trace_is_drawn_against_h(ax):
    trace = SearchTrace()
    optimize_acqf_sbbo(log_ei(fitted_gp(SPACE)), 1, space=SPACE, search="annealed", trace=trace)
    plot_trace(trace, quantity="acceptance_rate", ax=ax)
    expected = trace.to_frame()[["H", "acceptance_rate"]].to_numpy()
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected)


def test_effects_are_drawn_strongest_first_with_their_intervals(ax):
    X = SPACE.sample(32, seed=0)
    noise = 0.1 * torch.randn(32, generator=torch.Generator().manual_seed(0))
    Y = (5 * X[:, 3] - 3 * X[:, 0] * X[:, 1] + noise)[:, None]
    plot_effects(fit_surrogate(HorseshoeRegression(X, Y, space=SPACE), seed=0), top=2, ax=ax)
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$_$", "a × b"]
    for lines, effect in zip(ax.collections, (5, -3), strict=True):
        assert lines.get_segments()[0][:, 0] == pytest.approx([effect] * 2, abs=0.3)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot_best_so_far([], direction="minimize"), "history"),
        (lambda: plot_best_so_far([[1.0]], direction="minimize"), "history"),
        (lambda: plot_best_so_far(pd.DataFrame({"value": [1]}), direction="min"), "direction"),
        (lambda: plot_best_so_far(pd.DataFrame({"value": []}), direction="minimize"), "no result"),
        (lambda: plot_trace(SearchTrace()), "no steps"),
        (lambda: plot_trace(SearchTrace(), quantity="H"), "quantity"),
        (lambda: plot_effects(fitted_gp(SPACE)), "HorseshoeRegression"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(InputDataError, match=message):
        draw()
