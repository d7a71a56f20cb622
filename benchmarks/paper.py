"""The paper's table again, under its own search and under `annealed`, beside the published one."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.runs import Run, best_so_far, complete
from benchmarks.tables import mean_cell, write_table
from benchmarks.tasks import paper_task

PAPER_BUDGETS = {"bqp": 120, "contamination": 500, "rna": 300}
BUDGETS = PAPER_BUDGETS | {"contamination": 200}
SLOW_BUDGETS = BUDGETS | {"rna": 100}
SEEDS, SLOW_SEEDS = 10, 3
SEARCHES = ("mh", "annealed")
# Each of ours, with its name in the paper.
FAST = {"tanimoto": "sbbo-GPr", "horseshoe": "sbbo-BLr"}
SLOW = {"bnn": "sbbo-BNN", "ngboost-lasso": "sbbo-NGBlinCV", "ngboost-tree": "sbbo-NGBdec"}
BASELINES = {"random": "RS", "annealing": "SA"}
# From the paper's first table, where the published curves have no entry.
PRINTED = {
    ("bqp", "sbbo-GPr"): "10.89 ± 0.14",
    ("bqp", "COMBO"): "11.24",
    ("contamination", "COMBO"): "21.19",
    ("rna", "COMBO"): "-17.00",
}


def plan(task: str, method: str) -> list[Run]:
    is_slow = method.partition("+")[0] in SLOW
    seeds, budgets = (SLOW_SEEDS, SLOW_BUDGETS) if is_slow else (SEEDS, BUDGETS)
    return [Run(task, method, seed, budgets[task]) for seed in range(seeds)]


def methods(name: str) -> list[str]:
    return [name] if name in BASELINES else [f"{name}+{search}" for search in SEARCHES]


def rows(published: pd.DataFrame) -> Iterator[list]:
    for task in BUDGETS:
        sign = paper_task(task).sign
        for name, theirs in (FAST | SLOW | BASELINES).items():
            at = (SLOW_BUDGETS if name in SLOW else BUDGETS)[task]
            quoted = PRINTED.get((task, theirs))
            if quoted is None:
                quoted = "{:.2f} ± {:.2f}".format(*published.loc[task, theirs, at])
            ours = [best_so_far(plan(task, method), sign) for method in methods(name)]
            cells = [mean_cell(task, best[:, at], SEEDS) if len(best) else "" for best in ours]
            yield [task, f"`{name}` ({theirs})", at, quoted, *(cells + [""])[:2]]
        yield [task, "COMBO", PAPER_BUDGETS[task], PRINTED[task, "COMBO"], "", ""]


def main() -> None:
    names = list(FAST | SLOW | BASELINES)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="has published_curves.csv")
    parser.add_argument("--methods", nargs="*", default=names, choices=names, help="to run")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    published = pd.read_csv(args.data / "published_curves.csv", index_col=[0, 1, 2]).sort_index()
    chosen = [method for name in args.methods for method in methods(name)]
    complete([run for task in BUDGETS for m in chosen for run in plan(task, m)], None, args.workers)
    header = ["problem", "method", "after", "published", "ours: `mh`, or a baseline", "`annealed`"]
    write_table("paper", header, rows(published))


if __name__ == "__main__":
    main()
