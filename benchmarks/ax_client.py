"""RNA design through Ax's `Client`: time against Ax's default, quality against `Campaign`."""

import argparse
from collections.abc import Iterator

import numpy as np
from ax.api.client import Client

from benchmarks.peers import ax_client
from benchmarks.runs import Run, best_so_far, complete, use_one_thread
from benchmarks.tables import mean_and_error, timed, write_table
from benchmarks.tasks import Task, paper_task
from botorch_sbbo.ax import sbbo_strategy

SUGGEST_AT, BEST_AT, REPEATS = 100, 200, 3
EVALUATIONS, SEEDS = 100, 10


def client_with(task: Task, trials: int, surrogate: str | None) -> Client:
    """A client with results at random points. Without a surrogate, Ax's default strategy."""
    client, rng = ax_client(task, 0), np.random.default_rng(0)
    if surrogate is not None:
        client.set_generation_strategy(sbbo_strategy(surrogate))
    for point in (task.random_point(rng) for _ in range(trials)):
        client.complete_trial(client.attach_trial(point), {"value": task.objective(point)})
    return client


def suggestion_seconds(task: Task, surrogate: str | None) -> float:
    client, seconds = client_with(task, SUGGEST_AT - 1, surrogate), []
    # Ax's default spends its first trial on the centre of the space, so that one is not counted.
    for _ in range(1 + REPEATS):
        trials, spent = timed(lambda: client.get_next_trials(1))
        [(index, point)] = trials.items()
        client.complete_trial(index, {"value": task.objective(point)})
        seconds.append(spent)
    nodes = set(client.summarize()["generation_node"].tail(REPEATS))
    if not nodes <= {"MBM", "SBBO"}:
        raise SystemExit(f"The trials came from {nodes}, so the times are not those of a model.")
    return float(np.median(seconds[1:]))


def speed_rows(task: Task) -> Iterator[list]:
    theirs, ours = (suggestion_seconds(task, surrogate) for surrogate in (None, "auto"))
    label = f"`get_next_trials(1)` at {SUGGEST_AT} trials"
    yield [label, "Ax's default", f"{theirs:.2f}", ""]
    yield [label, "`sbbo_strategy()`", f"{ours:.2f}", f"{theirs / ours:.0f}"]
    for surrogate in ("auto", "horseshoe"):
        client = client_with(task, BEST_AT, surrogate)
        client.get_next_trials(1)
        _, spent = timed(client.get_best_parameterization)
        label = f"`get_best_parameterization()` at {BEST_AT} trials"
        yield [label, f'`sbbo_strategy("{surrogate}")`', f"{spent:.1f}", ""]


def quality_rows(task: Task, workers: int) -> Iterator[list]:
    for label, method in (("`Campaign`", "auto"), ("`Client`", "auto-in-ax")):
        runs = [Run("rna", method, seed, EVALUATIONS) for seed in range(SEEDS)]
        complete(runs, None, workers)
        best = best_so_far(runs, task.sign)
        yield [label, *(mean_and_error(best[:, at]) for at in (25, EVALUATIONS))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "quality"])
    parser.add_argument("--workers", type=int, default=2)
    args, task = parser.parse_args(), paper_task("rna")
    use_one_thread()
    if args.part == "speed":
        write_table("ax_speed", ["call", "strategy", "s", "times faster"], speed_rows(task))
    else:
        header = ["through", "kcal/mol after 25", f"after {EVALUATIONS}"]
        write_table("ax_quality", header, quality_rows(task, args.workers))


if __name__ == "__main__":
    main()
