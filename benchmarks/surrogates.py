"""Each surrogate under the `annealed` search, against random search."""

import argparse
from collections.abc import Iterator

from benchmarks.runs import Run, best_so_far, complete
from benchmarks.tables import mean_cell, write_table
from benchmarks.tasks import N_INITIAL, paper_task
from botorch_sbbo.models.registry import SURROGATES

SEEDS = 5
# A task, the evaluations after the initial ones, and the seeds.
COLUMNS = (
    ("contamination", 50, SEEDS),
    ("contamination", 200 - N_INITIAL, SEEDS),
    ("rna", 25, 3),
    ("rna", 100, 3),
)
# `auto` anneals on both problems, so its runs are those of the quality benchmark.
METHODS = {name: f"{name}+annealed" for name in SURROGATES} | {"auto": "auto", "random": "random"}


def plan(method: str, task: str, evaluations: int, seeds: int) -> list[Run]:
    return [Run(task, method, seed, evaluations) for seed in range(seeds)]


def rows() -> Iterator[list]:
    for name, method in METHODS.items():
        cells = []
        for task, at, seeds in COLUMNS:
            best = best_so_far(plan(method, task, at, seeds), paper_task(task).sign)
            cells.append(mean_cell(task, best[:, at], seeds))
        yield [f"`{name}`", *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    longest = {column[0]: column for column in COLUMNS}.values()
    runs = [run for m in METHODS.values() for column in longest for run in plan(m, *column)]
    complete(runs, None, parser.parse_args().workers)
    header = [f"{task} after {at}, {seeds} seeds" for task, at, seeds in COLUMNS]
    write_table("surrogates", ["surrogate", *header], rows())


if __name__ == "__main__":
    main()
