"""Running one method on one task, and keeping the result so that a benchmark can resume."""

import json
import multiprocessing
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from benchmarks import baselines, peers
from benchmarks.tasks import N_INITIAL, PROVEN_OPTIMA, Task, get_task
from benchmarks.tuning_tasks import PREFIX, get_tuning_task
from botorch_sbbo import Campaign
from botorch_sbbo.exceptions import FallbackWarning

RUNS = Path(__file__).parent / "runs"
OTHERS = {
    "optuna-gp": peers.optuna_gp,
    "optuna-tpe": peers.optuna_tpe,
    "ax": peers.ax_default,
    "hill-climbing": baselines.hill_climbing,
    "annealing": baselines.simulated_annealing,
    "random": baselines.random_search,
}
_DRIVERS = OTHERS | {"auto-in-ax": peers.ax_with_sbbo}


class Run(NamedTuple):
    """`method` is a key of `OTHERS`, `auto-in-ax`, `SURROGATE` or `SURROGATE+SEARCH`."""

    task: str
    method: str
    seed: int
    evaluations: int

    @property
    def path(self) -> Path:
        # A short run is the start of a long one, except where the cooling depends on the budget.
        budget = f"-{self.evaluations}" if self.method == "annealing" else ""
        return RUNS / self.task / f"{self.method}{budget}.{self.seed}.json"

    def load(self) -> dict | None:
        """The stored `values` and CPU `seconds`, if they cover this run."""
        stored = json.loads(self.path.read_text()) if self.path.exists() else None
        is_whole = stored and self.is_over(stored["values"])
        return stored if is_whole else None

    def is_over(self, values: list[float]) -> bool:
        """Whether the budget is spent or the proven optimum found, which nothing can better."""
        is_solved = abs(values[-1] - PROVEN_OPTIMA.get(self.task, np.inf)) < 1e-5
        return len(values) >= N_INITIAL + self.evaluations or is_solved


def best_so_far(runs: Iterable[Run], sign: int) -> np.ndarray:
    """`stored runs x (1 + evaluations)` best values, from the end of the initial points on."""
    curves = []
    for run in runs:
        if (stored := run.load()) is not None:
            best = np.maximum.accumulate(sign * np.array(stored["values"]))
            counts = np.arange(N_INITIAL, N_INITIAL + run.evaluations + 1)
            curves.append(sign * best[np.minimum(counts, len(best)) - 1])
    return np.array(curves)


def use_one_thread() -> None:
    torch.set_num_threads(1)
    threadpool_limits(1)


def complete(runs: Iterable[Run], data: Path | None, workers: int) -> None:
    """Carry out those of `runs` that are not stored yet, low seeds first."""
    missing = sorted((run for run in runs if run.load() is None), key=lambda run: run.seed)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, initializer=use_one_thread) as executor:
        for run in executor.map(_carry_out, missing, repeat(data)):
            print(*run, f"{run.load()['seconds']:.1f} s", flush=True)


def sbbo(task: Task, seed: int, surrogate: str, search: str = "auto") -> Iterator[float]:
    campaign = Campaign(
        task.space, direction=task.direction, surrogate=surrogate, search=search, seed=seed
    )
    for point in task.initial_points(seed):
        campaign.tell(point, value := task.objective(point))
        yield value
    while True:
        (point,) = campaign.ask(1)
        campaign.tell(point, value := task.objective(point))
        yield value


def _carry_out(run: Run, data: Path | None) -> Run:
    if run.load() is not None:
        return run
    load = get_tuning_task if run.task.startswith(PREFIX) else partial(get_task, data=data)
    task, start = load(run.task, run.seed), time.process_time()
    with warnings.catch_warnings():
        if run.method in _DRIVERS:
            warnings.simplefilter("ignore")
            stream = _DRIVERS[run.method](task, run.seed, run.evaluations)
        else:
            warnings.simplefilter("error", FallbackWarning)
            stream = sbbo(task, run.seed, *run.method.split("+"))
        values = [next(stream)]
        while not run.is_over(values):
            values.append(next(stream))
    run.path.parent.mkdir(parents=True, exist_ok=True)
    draft = run.path.with_suffix(".draft")
    draft.write_text(json.dumps({"values": values, "seconds": time.process_time() - start}))
    draft.replace(run.path)
    return run
