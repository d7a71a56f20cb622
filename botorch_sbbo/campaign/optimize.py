"""A whole campaign in one call."""

import os
from concurrent.futures import Executor
from typing import Any, Literal, TypedDict, Unpack

from botorch_sbbo.campaign.campaign import Campaign
from botorch_sbbo.campaign.evaluation import Objective
from botorch_sbbo.models.registry import SurrogateFactory
from botorch_sbbo.search import Search
from botorch_sbbo.space import Space


class _RunOptions(TypedDict, total=False):
    executor: Executor | None
    n_parallel: int | None
    progress: bool
    max_initial_failures: int


class Options(_RunOptions, total=False):
    """The keyword arguments of `Campaign` and of `Campaign.run`."""

    surrogate: str | SurrogateFactory
    search: str | Search
    n_initial: int
    noisy: bool | None
    replicates: bool
    seed: int | None
    storage: str | os.PathLike | None


def minimize(
    objective: Objective, space: Space, budget: int, **options: Unpack[Options]
) -> Campaign:
    """Find the point of `space` where `objective` is lowest.

    Args:
        objective: Maps a point (a dict) to a number.
        space: The parameters and their constraints.
        budget: The number of evaluations in all, with the random initial ones and any that
            `storage` already holds.
        **options: `surrogate`, `search`, `n_initial`, `noisy`, `replicates`, `seed` and
            `storage` as for `Campaign`; `executor`, `n_parallel`, `progress` and
            `max_initial_failures` as for `Campaign.run`.

    Returns:
        The campaign, with its `best_point`, `best_value` and `history`.
    """
    return _optimize("minimize", objective, space, budget, dict(options))


def maximize(
    objective: Objective, space: Space, budget: int, **options: Unpack[Options]
) -> Campaign:
    """Find the point of `space` where `objective` is highest. Otherwise as `minimize`."""
    return _optimize("maximize", objective, space, budget, dict(options))


def _optimize(
    direction: Literal["minimize", "maximize"],
    objective: Objective,
    space: Space,
    budget: int,
    options: dict[str, Any],
) -> Campaign:
    if unknown := sorted(options.keys() - Options.__optional_keys__):
        raise TypeError(
            f"{direction}() has no option {unknown[0]!r}. "
            f"It takes {sorted(Options.__optional_keys__)}."
        )
    for_run = {name: options.pop(name) for name in _RunOptions.__optional_keys__ & options.keys()}
    return Campaign(space, direction, **options).run(objective, budget, **for_run)
