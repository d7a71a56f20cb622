"""Figures. Each function draws on the `Axes` that it is given, or a new one, and returns it."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from botorch.exceptions import InputDataError
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from botorch_sbbo.models import HorseshoeRegression
from botorch_sbbo.search import SearchTrace

__all__ = ["plot_best_so_far", "plot_effects", "plot_trace"]


def plot_best_so_far(
    histories: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    direction: Literal["minimize", "maximize"],
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The best value after each evaluation: the mean over runs, in a band of one standard error.

    A failed evaluation counts, and improves nothing. Pending and cancelled trials do not count.
    The curve covers the evaluations at which every run has a value.

    Args:
        histories: A campaign's `history`, or one for each run. Only `value` is required.
        direction: Whether lower or higher values are better.
        label: The curve's name in the legend.
        ax: Where to draw.
    """
    if direction not in ("minimize", "maximize"):
        raise InputDataError(f"`direction` must be 'minimize' or 'maximize', not {direction!r}.")
    runs = [histories] if isinstance(histories, pd.DataFrame) else list(histories)
    if not runs or not all(isinstance(run, pd.DataFrame) and "value" in run for run in runs):
        raise InputDataError("Give a campaign's `history`, or a list of them: each needs 'value'.")
    better = np.fmin if direction == "minimize" else np.fmax
    curves = pd.DataFrame([better.accumulate(_evaluations(run)) for run in runs]).dropna(axis=1)
    if curves.empty:
        raise InputDataError("A history has no result yet. Plot it after one has been told.")
    ax = _axes(ax)
    counts, mean = curves.columns + 1, curves.mean()
    marker = "o" if len(counts) == 1 else None
    (line,) = ax.plot(counts, mean, drawstyle="steps-post", marker=marker, label=label)
    if len(runs) > 1:
        low, high = mean - curves.sem(), mean + curves.sem()
        ax.fill_between(counts, low, high, step="post", color=line.get_color(), alpha=0.2, lw=0)
    which = "lower" if direction == "minimize" else "higher"
    ax.set(xlabel="evaluations", ylabel=f"best value so far ({which} is better)")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if label is not None:
        ax.legend()
    return ax


def plot_trace(
    trace: SearchTrace,
    *,
    quantity: Literal["mean_value", "best_value", "acceptance_rate"] = "mean_value",
    candidate: int = 0,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """What the chains did as H rose. Steps at the same H are averaged.

    Args:
        trace: One that `optimize_acqf_sbbo` has filled.
        quantity: The chains' mean or best acquisition value, or their acceptance rate.
        candidate: Which point of the batch.
        label: The curve's name in the legend.
        ax: Where to draw.
    """
    titles = {
        "mean_value": "mean acquisition value",
        "best_value": "best acquisition value",
        "acceptance_rate": "acceptance rate",
    }
    if quantity not in titles:
        raise InputDataError(f"`quantity` must be one of {list(titles)}, not {quantity!r}.")
    steps = trace.to_frame()
    curve = steps[steps["candidate"] == candidate].groupby("H")[quantity].mean()
    if curve.empty:
        raise InputDataError(
            f"The trace has no steps for candidate {candidate}. Pass it as `trace=` to "
            "`optimize_acqf_sbbo`, with a search such as 'annealed': 'auto' may enumerate."
        )
    ax = _axes(ax)
    ax.plot(curve.index, curve, marker=".", label=label)
    ax.set(xscale="log", xlabel="H", ylabel=titles[quantity])
    if label is not None:
        ax.legend()
    return ax


def plot_effects(
    model: HorseshoeRegression, *, top: int = 15, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """The strongest main effects and interactions, with credible intervals.

    Args:
        model: A fitted horseshoe. One fitted without a warm start has the longer chain.
        top: How many effects.
        level: The probability of each interval.
        ax: Where to draw.
    """
    if not isinstance(model, HorseshoeRegression):
        raise InputDataError(
            f"{type(model).__name__} has no effects to draw. Fit a HorseshoeRegression."
        )
    effects = model.effects(top, level)
    ax = _axes(ax)
    ax.axvline(0, color="0.6", lw=0.8)
    for kind, color, marker in (("main", "C0", "o"), ("interaction", "C1", "s")):
        if len(rows := effects[effects["kind"] == kind]):
            ax.hlines(rows.index, rows["lower"], rows["upper"], color=color)
            ax.plot(rows["mean"], rows.index, marker, color=color, label=kind)
    # Users' names may hold dollar signs, which are not mathematics.
    ax.set_yticks(effects.index, effects["term"], parse_math=False)
    ax.set(ylim=(len(effects) - 0.4, -0.6), xlabel=f"effect, with its {100 * level:g}% interval")
    if len(effects):
        ax.legend()
    return ax


def _evaluations(history: pd.DataFrame) -> np.ndarray:
    if "status" in history:
        history = history[~history["status"].isin(["pending", "cancelled"])]
    return history["value"].to_numpy(float)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    # Importing pyplot picks a backend, which a caller who brings an `Axes` may not want.
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]
