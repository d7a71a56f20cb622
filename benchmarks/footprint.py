"""Time and peak memory of suggestions in constrained spaces, and in very large ones."""

import argparse
import multiprocessing
import resource
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import pandas as pd
import torch

from benchmarks import constrained_spaces as spaces
from benchmarks.runs import use_one_thread
from benchmarks.tables import timed, write_table
from botorch_sbbo import Binary, Campaign, Categorical, Space
from botorch_sbbo.exceptions import FallbackWarning, SpaceExhaustedError
from botorch_sbbo.models import HorseshoeRegression
from botorch_sbbo.models.registry import SURROGATES


class Case(NamedTuple):
    """`q` suggestions at once, twice over, after `observed` random points."""

    label: str
    space: Callable[[], Space]
    observed: int = 20
    q: int = 4
    surrogate: str | Callable = "auto"


def wide(levels: int, n: int) -> Space:
    return Space(spaces.alike(Binary() if levels == 2 else Categorical(range(levels)), n))


CONSTRAINED = [
    Case("15 components at 0, 10, ..., 100 that sum to 100", spaces.mixture),
    Case("12 slots, no chemical twice in a group of three", spaces.slots),
    Case("100 switches, exactly 5 on", spaces.switches),
    Case("50 reals, at most 5 non-zero", spaces.sparse_reals),
    Case("9 × 7 levels, a nonlinear constraint and an equality", spaces.nonlinear),
    Case("3 switches that gate 3 reals", spaces.gated),
    Case("a real p1 ≤ a stepped p2", spaces.stepped),
    Case("3 integers in 1..10 with a sum of at most 10", spaces.small_sum),
    Case("3 × 3 × 3, to exhaustion", spaces.cube, observed=5, q=11),
    *(Case("25 parameters × 5 levels", spaces.plate, q=q) for q in (6, 24, 96)),
]
NEIGHBOURS = partial(HorseshoeRegression, interactions=2)
LARGE = [
    *(Case(f"300 switches, `{s}`", partial(wide, 2, 300), 300, 1, s) for s in SURROGATES),
    *(Case(f"30 × 4 levels, `{s}`", partial(wide, 4, 30), 3000, 1, s) for s in SURROGATES),
    Case("300 × 4 levels, `auto`", partial(wide, 4, 300), 3000, 1),
    Case("the same, `horseshoe` with `interactions=2`", partial(wide, 4, 300), 3000, 1, NEIGHBOURS),
]


def measure(case: Case) -> list:
    """The case's row. It needs a process of its own, as peak memory never falls."""
    use_one_thread()
    warnings.simplefilter("error", FallbackWarning)
    space = case.space()
    campaign = Campaign(space, "maximize", surrogate=case.surrogate, seed=0)

    def tell(points: list[dict]) -> None:
        X = space.encode(points)
        weights = torch.arange(X.shape[1]).cos() / X.shape[1] ** 0.5
        values = (X.sqrt() * weights).sum(1) + X[:, 0].sin() * X[:, 1].cos()
        campaign.add_results(pd.DataFrame(points).assign(value=values.numpy()))

    X, sampling = timed(partial(space.sample, case.observed, seed=0))
    tell(space.decode(X))
    seconds = []
    for _ in range(2):
        points, spent = timed(partial(campaign.ask, case.q))
        seconds.append(spent)
        tell(points)
    X = space.encode(campaign.history)
    if not space.is_feasible(X).all() or len(X.unique(dim=0)) != case.observed + 2 * case.q:
        raise SystemExit(f"{case.label}: a point is infeasible, repeated or missing.")
    if len(X) == space.size:
        try:
            raise SystemExit(f"{case.label}: {campaign.ask(1)} came from an exhausted space.")
        except SpaceExhaustedError:
            pass
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return [
        case.label,
        case.observed,
        case.q,
        *(f"{s:.2f}" for s in (sampling, *seconds)),
        megabytes,
    ]


def rows(cases: list[Case]) -> Iterator[list]:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as executor:
        yield from executor.map(measure, cases)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["constrained", "large"])
    part = parser.parse_args().part
    header = ["space", "random points", "q", "drawing them, s", "first ask, s", "next ask, s"]
    write_table(part, [*header, "peak MB"], rows(CONSTRAINED if part == "constrained" else LARGE))


if __name__ == "__main__":
    main()
