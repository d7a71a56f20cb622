"""RNA design through Ax's `Client`: time against Ax's default, quality against `Campaign`."""

import argparse
import os
import platform
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from statistics import mean, median, stdev

import numpy as np
from ax.api.client import Client

from benchmarks.peers import ax_client
from benchmarks.runs import RESULTS, sbbo, use_one_thread
from benchmarks.tasks import N_INITIAL, Task, paper_task
from botorch_sbbo.ax import sbbo_strategy
from botorch_sbbo.models.registry import SURROGATES


def seconds(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


def client_with(task: Task, points: list[dict], seed: int, surrogate: str | None) -> Client:
    """A client that has the results of `points`. Without a surrogate, Ax's default strategy."""
    client = ax_client(task, seed)
    if surrogate is not None:
        client.set_generation_strategy(sbbo_strategy(surrogate))
    for point in points:
        client.complete_trial(client.attach_trial(point), {"value": task.objective(point)})
    return client


def run_trial(client: Client, task: Task) -> tuple[float, float]:
    """The value of one more trial, and the CPU seconds that suggesting it took."""
    trials = {}
    spent = seconds(lambda: trials.update(client.get_next_trials(1)))
    [(index, point)] = trials.items()
    client.complete_trial(index, {"value": (value := task.objective(point))})
    return value, spent


def random_points(task: Task, n: int) -> list[dict]:
    rng = np.random.default_rng(0)
    return [task.random_point(rng) for _ in range(n)]


def suggestion_times(task: Task, trials: int, repeats: int) -> list[str]:
    times = {}
    for label, surrogate in (("Ax's default", None), ("`sbbo_strategy()`", "auto")):
        client = client_with(task, random_points(task, trials - 1), 0, surrogate)
        run_trial(client, task)  # Ax's default spends this one on the centre of the space.
        times[label] = [run_trial(client, task)[1] for _ in range(repeats)]
        nodes = set(client.summarize()["generation_node"].tail(repeats))
        if not nodes <= {"MBM", "SBBO"}:
            raise SystemExit(f"{label} used {nodes}, so the times are not those of a model.")
    default = median(times["Ax's default"])
    return [
        f"## `get_next_trials(1)` at {trials} trials",
        "",
        f"| strategy | median of {repeats}, s | range, s | times faster |",
        "|---|---|---|---|",
        *(
            f"| {label} | {median(spent):.2f} | {min(spent):.2f} to {max(spent):.2f} | "
            f"{default / median(spent):.1f} |"
            for label, spent in times.items()
        ),
    ]


def best_point_times(task: Task, trials: int, surrogates: list[str]) -> list[str]:
    lines = [f"## `get_best_parameterization()` at {trials} trials", ""]
    lines += ["| surrogate | s |", "|---|---|"]
    for surrogate in surrogates:
        client = client_with(task, random_points(task, trials), 0, surrogate)
        client.get_next_trials(1)
        lines.append(f"| {surrogate} | {seconds(client.get_best_parameterization):.1f} |")
    return lines


def quality(task: Task, trials: int, seeds: int) -> list[str]:
    best: dict[str, list[float]] = {"`Client`": [], "`Campaign`": []}
    for seed in range(seeds):
        initial = task.initial_points(seed)
        client = client_with(task, initial, seed, "auto")
        values = [run_trial(client, task)[0] for _ in range(trials - N_INITIAL)]
        best["`Client`"].append(min(*values, *map(task.objective, initial)))
        best["`Campaign`"].append(min(islice(sbbo(task, seed, "auto"), trials)))
    return [
        f"## Lowest energy after {trials} trials, from the same {N_INITIAL} initial points",
        "",
        "| through | mean, kcal/mol | standard error | each seed |",
        "|---|---|---|---|",
        *(
            f"| {label} | {mean(found):.1f} | {stdev(found) / seeds**0.5:.1f} | "
            f"{', '.join(f'{value:.1f}' for value in found)} |"
            for label, found in best.items()
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--length", type=int, default=30, help="bases in a sequence")
    parser.add_argument("--suggest-at", type=int, default=100, help="trials when timing one more")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--best-at", type=int, default=200, help="trials when timing the best")
    parser.add_argument("--surrogates", nargs="+", default=list(SURROGATES), choices=SURROGATES)
    parser.add_argument("--trials", type=int, default=105, help="trials in each quality run")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--output", type=Path, default=RESULTS / "ax_client.md")
    args = parser.parse_args()
    if args.seeds < 2 or min(args.trials, args.suggest_at, args.best_at) <= N_INITIAL:
        parser.error(f"give at least 2 seeds, and more than {N_INITIAL} trials")
    use_one_thread()
    task = paper_task("rna", size=args.length)
    lines = [
        "# RNA design through Ax",
        "",
        f"From `python -m benchmarks.ax_client`, on sequences of {args.length} bases. Times are "
        f"CPU seconds on one thread ({platform.machine()}, {os.cpu_count()} cores).",
    ]
    for section in (
        lambda: suggestion_times(task, args.suggest_at, args.repeats),
        lambda: best_point_times(task, args.best_at, args.surrogates),
        lambda: quality(task, args.trials, args.seeds),
    ):
        lines += ["", *(table := section())]
        print(*table, "", sep="\n", flush=True)
        args.output.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
