"""The time of a search and of a whole suggestion, against peers in the same run."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import optuna
import torch
from botorch.acquisition import qLogExpectedImprovement
from botorch.models import SingleTaskGP
from botorch.models.transforms.input import Normalize, NumericToCategoricalEncoding
from botorch.optim import optimize_acqf_discrete_local_search, optimize_acqf_mixed_alternating
from botorch.sampling import SobolQMCNormalSampler

from benchmarks.baselines import hill_climbing
from benchmarks.peers import OptunaStudy, ax_client
from benchmarks.runs import use_one_thread
from benchmarks.tables import timed, write_table
from benchmarks.tasks import Task, ackley, paper_task
from botorch_sbbo import Campaign, fit_surrogate, optimize_acqf_sbbo
from botorch_sbbo.models import HorseshoeRegression, TanimotoGP
from botorch_sbbo.models.registry import SURROGATES

SIZES = (100, 300)
# Log EI values this close count as equal: a tenth of a percent of EI.
TIE = 1e-3


def observations(task: Task, n: int, seed: int) -> tuple[list[dict], list[float]]:
    """Data like that of a campaign under way: half at random, half along a climb."""
    rng = np.random.default_rng(seed)
    points = [task.random_point(rng) for _ in range(n // 2)]
    recorder = Task(task.space, task.direction, lambda p: points.append(p) or task.objective(p))
    climb = hill_climbing(recorder, seed, n)
    while len(points) < n:
        next(climb)
    return points, [task.objective(point) for point in points]


def one_hot_gp(X: torch.Tensor, Y: torch.Tensor, space) -> SingleTaskGP:
    dim = X.shape[1]
    encoders = dict.fromkeys(range(dim), partial(torch.nn.functional.one_hot, num_classes=4))
    encoding = NumericToCategoricalEncoding(dim, dict.fromkeys(range(dim), 4), encoders)
    return SingleTaskGP(X, Y, input_transform=encoding)


def plain_gp(X: torch.Tensor, Y: torch.Tensor, space) -> SingleTaskGP:
    return SingleTaskGP(X, Y, input_transform=Normalize(X.shape[1]))


def local_search(acqf, X: torch.Tensor) -> torch.Tensor:
    levels = [torch.arange(4.0).double()] * X.shape[1]
    return optimize_acqf_discrete_local_search(acqf, levels, q=1, X_avoid=X)[0]


def alternating(acqf, X: torch.Tensor) -> torch.Tensor:
    bounds = torch.tensor([[0.0], [1.0]]).double().expand(2, X.shape[1])
    bits = {column: [0.0, 1.0] for column in range(X.shape[1] - 3)}
    return optimize_acqf_mixed_alternating(acqf, bounds, discrete_dims=bits)[0]


def race(task: Task, n: int, build: Callable, peer: Callable, seed: int) -> tuple[float, ...]:
    """Our seconds, the peer's, and by how much our point's qLogEI is higher."""
    points, values = observations(task, n, seed)
    X, Y = task.space.encode(points), task.sign * torch.tensor(values).double()[:, None]
    model = fit_surrogate(build(X, Y, space=task.space), seed=seed)
    acqf = qLogExpectedImprovement(model, Y.max(), SobolQMCNormalSampler(torch.Size([512]), seed))
    with torch.no_grad():
        acqf(X[:1, None])  # fills the model's caches, for both
    torch.manual_seed(seed)
    search = partial(optimize_acqf_sbbo, acqf, 1, space=task.space, X_avoid=X, seed=seed)
    (ours, _), our_seconds = timed(search)
    theirs, their_seconds = timed(partial(peer, acqf, X))
    return our_seconds, their_seconds, (acqf(ours[None]) - acqf(theirs[None])).item()


def search_rows(cases: int) -> Iterator[list]:
    rna = paper_task("rna")
    models = {"stock GP": one_hot_gp, "`tanimoto`": TanimotoGP, "`horseshoe`": HorseshoeRegression}
    setups = [
        (f"RNA, {name}", "local search", rna, n, build, local_search)
        for name, build in models.items()
        for n in SIZES
    ]
    setups.append(("Ackley-53, stock GP", "alternating", ackley(0), 100, plain_gp, alternating))
    for label, peer_name, task, n, build, peer in setups:
        count = cases if build is one_hot_gp else max(cases // 2, 1)
        ours, theirs, gains = np.array([race(task, n, build, peer, s) for s in range(count)]).T
        times = (f"{ours.mean():.2f}", f"{theirs.mean():.2f}", f"{theirs.sum() / ours.sum():.1f}")
        yield [
            label,
            n,
            peer_name,
            *times,
            f"{(gains >= -TIE).sum()} of {count}",
            (gains > TIE).sum(),
        ]


def suggestion_seconds(task: Task, n: int, method: str, repeats: int) -> float:
    """The mean time of a suggestion near `n` observations, after one to warm up."""
    points, values = observations(task, n - 1, seed=0)
    if method == "Ax's default":
        client = ax_client(task, 0)

        def add(point: dict, value: float) -> None:
            client.complete_trial(client.attach_trial(point), {"value": value})

        def step() -> None:
            ((index, point),) = client.get_next_trials(1).items()
            client.complete_trial(index, {"value": task.objective(dict(point))})

    elif method == "Optuna's GP":
        study = OptunaStudy(task, optuna.samplers.GPSampler(seed=0))
        add, step = study.add, lambda: study.tell(task.objective(study.ask()))
    else:
        campaign = Campaign(task.space, direction=task.direction, surrogate=method, seed=0)
        add, step = campaign.tell, lambda: add(point := campaign.ask(1)[0], task.objective(point))
    for point, value in zip(points, values, strict=True):
        add(point, value)
    step()
    return np.mean([timed(step)[1] for _ in range(repeats)])


def suggestion_rows() -> Iterator[list]:
    task = paper_task("rna")
    # The GPs refit from scratch once in 16 suggestions, so their mean covers a whole period.
    repeats = {"Ax's default": 1, "Optuna's GP": 4} | dict.fromkeys(SURROGATES, 3)
    repeats |= dict.fromkeys(("auto", "tanimoto", "heat", "sequence"), 16)
    seconds = {
        method: np.array([suggestion_seconds(task, n, method, count) for n in SIZES])
        for method, count in repeats.items()
    }
    for method, spent in seconds.items():
        yield [
            f"`{method}`" if method in SURROGATES else method,
            *(f"{value:.2f}" for value in spent),
            *(f"{ratio:.1f}" for ratio in spent / seconds["auto"]),
            f"{spent[-1] / seconds['tanimoto'][-1]:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["search", "suggestion"])
    parser.add_argument("--cases", type=int, default=10, help="data sets for the stock GP's rows")
    args = parser.parse_args()
    use_one_thread()
    warnings.simplefilter("ignore")
    if args.part == "search":
        header = ["model", "points", "peer", "ours, s", "peer, s", "times faster"]
        write_table("search_speed", [*header, "as good", "better"], search_rows(args.cases))
    else:
        header = [f"{what} at {n}" for what in ("s", "÷ `auto`") for n in SIZES]
        write_table(
            "suggestion_speed", ["method", *header, "÷ `tanimoto` at 300"], suggestion_rows()
        )


if __name__ == "__main__":
    main()
