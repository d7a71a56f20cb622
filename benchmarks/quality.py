"""How few evaluations `auto` needs, against peers and baselines from the same initial points."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import rankdata

from benchmarks.runs import OTHERS, Run, best_so_far, complete
from benchmarks.tables import FIGURES, mean_cell, write_table
from benchmarks.tasks import MEASURED, NINE, RELOCATED, get_task

METHODS = ("auto", *OTHERS)
PEERS = ("optuna-gp", "optuna-tpe", "ax")
SEEDS = 10
# Evaluations after the initial ones: where methods are compared, and how far `auto` goes on.
COMPARED_AT = dict.fromkeys(NINE + RELOCATED, 100) | {"bqp": 30, "arylation": 45}
AUTO_RUNS_TO = COMPARED_AT | {"contamination": 150, "rna": 300}
# Ax's default takes seconds a suggestion, and Optuna's GP does on the two widest problems.
AX_EVALUATIONS, AX_SEEDS = 20, 2
OPTUNA_WIDE_SEEDS = 5
TARGETS = (
    ("bqp", 30, 11.2396, "each"),
    ("contamination", 50, 21.21, "mean"),
    ("contamination", 150, 21.1915, "each"),
    ("rna", 25, -28, "mean"),
    ("rna", 100, -32, "mean"),
    ("rna", 300, -34, "mean"),
    ("arylation", 45, 98.5, "mean"),
)


def plan(task: str, method: str) -> list[Run]:
    seeds, evaluations = SEEDS, (AUTO_RUNS_TO if method == "auto" else COMPARED_AT)[task]
    if method == "ax":
        seeds, evaluations = AX_SEEDS, AX_EVALUATIONS
    elif method == "optuna-gp" and task in ("labs", "ackley"):
        seeds = OPTUNA_WIDE_SEEDS
    if task in RELOCATED and method in PEERS:
        seeds = 0  # No peer looks at which level is which, so relocation changes nothing for it.
    return [Run(task, method, seed, evaluations) for seed in range(seeds)]


class Report:
    """The stored runs of `tasks`, as tables and curves."""

    def __init__(self, tasks: list[str], data: Path | None) -> None:
        self.tasks = tasks
        self.signs = {task: get_task(task, 0, data).sign for task in tasks}
        self.curves = {
            (task, method): curves
            for task in tasks
            for method in METHODS
            if len(curves := best_so_far(plan(task, method), self.signs[task]))
        }

    def comparison(self, methods: list[str], budgets: dict[str, int]) -> Iterator[list]:
        """Mean best values, the peers that are ahead by two standard errors, and mean ranks."""
        ranks = []
        for task in (task for task in self.tasks if task in budgets):
            at, sign = budgets[task], self.signs[task]
            best = {m: self.curves[task, m][:, at] for m in methods if (task, m) in self.curves}
            cells = [mean_cell(task, best[m], SEEDS) if m in best else "" for m in methods]
            ahead = [
                m for m in PEERS if m in best and _is_ahead(sign * best[m], sign * best["auto"])
            ]
            yield [task, at, *cells, ", ".join(ahead) or "none"]
            if task in NINE and len(best) == len(methods):
                ranks.append(rankdata([-sign * best[m].mean().round(6) for m in methods]))
        if ranks:
            yield [f"mean rank on {len(ranks)}", "", *(f"{r:.2f}" for r in np.mean(ranks, 0)), ""]

    def targets(self) -> Iterator[list]:
        for task, at, target, kind in TARGETS:
            if (task, "auto") in self.curves:
                best, sign = self.curves[task, "auto"][:, at], self.signs[task]
                reached = sign * ((best if kind == "each" else best.mean()) - target) >= -1e-6
                goal, found = f"mean {target}", mean_cell(task, best, SEEDS)
                if kind == "each":
                    goal, found = "the optimum in every run", f"{reached.sum()} of {len(best)}"
                yield [task, at, goal, found, "yes" if reached.all() else "no"]

    def draw(self, tasks: list[str], path: Path) -> None:
        columns = min(len(tasks), 3)
        rows = -(-len(tasks) // columns)
        figure, axes = plt.subplots(
            rows,
            columns,
            figsize=(4 * columns, 2.9 * rows + 0.4),
            layout="constrained",
            squeeze=False,
        )
        for ax, task in zip(axes.flat, tasks, strict=False):
            for index, method in enumerate(METHODS):
                if (task, method) in self.curves:
                    curves = self.curves[task, method][:, : COMPARED_AT[task] + 1]
                    mean, error = curves.mean(0), curves.std(0, ddof=1) / np.sqrt(len(curves))
                    style = {"color": f"C{index}", "zorder": 10 - index}
                    ax.plot(mean, label=method, lw=2.2 if method == "auto" else 1.2, **style)
                    ax.fill_between(
                        range(len(mean)), mean - error, mean + error, alpha=0.12, lw=0, **style
                    )
            ax.set_title(f"{task} ({'higher' if self.signs[task] > 0 else 'lower'} is better)")
        for ax in axes[-1]:
            ax.set_xlabel("evaluations after the 5 initial ones")
        for ax in axes[:, 0]:
            ax.set_ylabel("best so far")
        handles, labels = axes[0, 0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
        figure.savefig(path, dpi=90)


def _is_ahead(theirs: np.ndarray, ours: np.ndarray) -> bool:
    error = np.sqrt(sum(scores.var(ddof=1) / len(scores) for scores in (theirs, ours)))
    return theirs.mean() - ours.mean() > 2 * error + 1e-9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder with the three measured landscapes")
    parser.add_argument("--methods", nargs="*", default=METHODS, choices=METHODS, help="to run")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    tasks = [task for task in NINE + RELOCATED if args.data or task not in MEASURED]
    runs = [run for task in tasks for method in args.methods for run in plan(task, method)]
    complete(runs, args.data, args.workers)

    report = Report(tasks, args.data)
    write_table("targets", ["problem", "after", "target", "`auto`", "met"], report.targets())
    for name, methods, budgets in (
        ("quality", [method for method in METHODS if method != "ax"], COMPARED_AT),
        ("quality_early", list(METHODS), dict.fromkeys(NINE, AX_EVALUATIONS)),
    ):
        header = ["problem", "after", *methods, "peers ahead"]
        write_table(name, header, report.comparison(methods, budgets))
    report.draw([task for task in tasks if task in NINE], FIGURES / "curves.png")
    report.draw(["rna", "contamination", "pest"], FIGURES / "headline.png")


if __name__ == "__main__":
    main()
