"""How close each search comes to the exact EI maximiser, how Gibbs mixes, and utility against H."""

from collections.abc import Iterator
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from botorch.acquisition.analytic import LogExpectedImprovement, LogProbabilityOfImprovement

from benchmarks.runs import use_one_thread
from benchmarks.tables import FIGURES, timed, write_table
from benchmarks.tasks import Task, paper_task
from botorch_sbbo import fit_surrogate, optimize_acqf_sbbo
from botorch_sbbo.models import TanimotoGP
from botorch_sbbo.search import GibbsSearch, MetropolisSearch, Schedule, SearchTrace

CASES, BITS, OBSERVATIONS = 40, 14, 30
SEARCHES = {
    "`mh`, one proposal for each H, as printed": MetropolisSearch(steps_per_level=1, top_up=False),
    "`mh`, `top_up=False`": MetropolisSearch(top_up=False),
    "`mh`": "mh",
    "`mh`, K = 16": MetropolisSearch(draws_per_copy=16),
    "`mwg`": "mwg",
    "`gibbs`": "gibbs",
    "`smc`": "smc",
    "`annealed`": "annealed",
}


def fitted(task: Task, n: int, seed: int) -> tuple[TanimotoGP, torch.Tensor]:
    """A Tanimoto GP of scores to maximise on `n` random points, and the best score."""
    X = task.space.sample(n, seed=seed)
    Y = task.sign * torch.tensor([[task.objective(p)] for p in task.space.decode(X)]).double()
    return fit_surrogate(TanimotoGP(X, Y, space=task.space)), Y.max()


def maximiser_rows() -> Iterator[list]:
    everything, records = torch.cartesian_prod(*[torch.arange(2.0).double()] * BITS), []
    for seed in range(CASES):
        task = paper_task("bqp", size=BITS, seed=seed)
        model, best_f = fitted(task, OBSERVATIONS, seed)
        log_ei, log_pi = (
            kind(model, best_f) for kind in (LogExpectedImprovement, LogProbabilityOfImprovement)
        )
        with torch.no_grad():
            values = log_ei(everything[:, None])
            by_pi = everything[log_pi(everything[:, None]).argmax()]
        by_ei = everything[values.argmax()]
        for name, search in SEARCHES.items():
            run = partial(optimize_acqf_sbbo, log_ei, 1, space=task.space, search=search, seed=seed)
            ((x,), value), seconds = timed(run)
            share, differ = (value - values.max()).exp().item(), not by_ei.equal(by_pi)
            records.append((name, share, x.equal(by_ei), x.equal(by_pi), differ, seconds))
    frame = pd.DataFrame(records, columns=["search", "share", "ei", "pi", "differ", "seconds"])
    for name, cases in frame.groupby("search", sort=False):
        split = cases[cases["differ"]]
        yield [
            name,
            f"{cases['share'].mean():.2f}",
            f"{cases['ei'].sum()} of {len(cases)}",
            f"{split['ei'].sum()} and {split['pi'].sum()} of {len(split)}",
            f"{cases['seconds'].mean():.2f}",
        ]


def gibbs_rows(task: Task, acq_function: LogExpectedImprovement) -> Iterator[list]:
    """The share of single-parameter updates that change the parameter, after a burn-in."""
    for H in (1, 4, 16, 64, 256):
        rates = []
        for interweave in (False, True):
            schedule, trace = Schedule("linear", H, H, 1), SearchTrace()
            search = GibbsSearch(schedule=schedule, steps_per_level=200, interweave=interweave)
            optimize_acqf_sbbo(
                acq_function, 1, space=task.space, search=search, seed=0, trace=trace
            )
            steps = trace.to_frame().tail(100)
            rates += [f"{steps['acceptance_rate'].mean():.3f}", f"{steps['mean_value'].mean():.2f}"]
        yield [H, *rates]


def draw_utility_against_h(task: Task, acq_function: LogExpectedImprovement) -> None:
    """The paper's appendix: 40 chains, with H from 50 to 2,500 in steps of 10."""
    search = MetropolisSearch(schedule=Schedule("linear", 50, 2500, 246), steps_per_level=1)
    figure, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    curves = []
    for seed in range(CASES):
        trace = SearchTrace()
        optimize_acqf_sbbo(acq_function, 1, space=task.space, search=search, seed=seed, trace=trace)
        steps = trace.to_frame()
        curves.append(np.exp(steps["mean_value"]))
        ax.plot(steps["H"], curves[-1], color="0.75", lw=0.6)
    ax.plot(steps["H"], np.mean(curves, 0), color="C3", lw=2, label=f"mh, mean of {CASES} chains")
    _, best = optimize_acqf_sbbo(acq_function, 1, space=task.space, search="annealed", seed=0)
    ax.axhline(best.exp().item(), color="C0", ls="--", label="the result of annealed")
    ax.set(xlabel="H", ylabel="expected improvement")
    ax.legend(loc="lower right")
    figure.savefig(FIGURES / "utility_against_h.png", dpi=100)


def main() -> None:
    use_one_thread()
    header = ["search", "share of the best EI", "found EI's maximiser"]
    write_table("searches", [*header, "EI's and PI's, where they differ", "s"], maximiser_rows())
    task = paper_task("contamination")
    acq_function = LogExpectedImprovement(*fitted(task, 100, seed=0))
    header = [f"{how}: {what}" for how in ("plain", "interwoven") for what in ("moves", "log EI")]
    write_table("gibbs", ["H", *header], gibbs_rows(task, acq_function))
    draw_utility_against_h(task, acq_function)


if __name__ == "__main__":
    main()
