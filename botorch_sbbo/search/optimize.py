"""`optimize_acqf_sbbo`: maximise an acquisition function over a combinatorial or mixed space."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction, OneShotAcquisitionFunction
from botorch.acquisition.acquisition import MCSamplerMixin
from botorch.exceptions import InputDataError, UnsupportedError
from botorch.models.model import ModelList
from torch import Tensor
from torch.nn import Module

from botorch_sbbo._compat import pending_points, training_inputs, unwrapped, working_copy
from botorch_sbbo._random import derive_seed, seeded
from botorch_sbbo.models.base import Surrogate
from botorch_sbbo.search.base import Search
from botorch_sbbo.search.batch import BatchBuilder
from botorch_sbbo.search.botorch_constraints import (
    LinearConstraints,
    NonlinearConstraints,
    read_constraints,
)
from botorch_sbbo.search.inputs import read_candidates
from botorch_sbbo.search.registry import get_search
from botorch_sbbo.search.schedules import check_counts
from botorch_sbbo.search.task import Terrain
from botorch_sbbo.search.trace import SearchTrace
from botorch_sbbo.space import Space
from botorch_sbbo.space.domain import warn_if_short


def optimize_acqf_sbbo(
    acq_function: AcquisitionFunction,
    q: int,
    choices: Tensor | None = None,
    max_batch_size: int = 2048,
    unique: bool = True,
    return_acq_values: bool = True,
    X_avoid: Tensor | None = None,
    inequality_constraints: LinearConstraints | None = None,
    *,
    discrete_choices: Sequence[Tensor] | None = None,
    space: Space | None = None,
    fixed_features: Mapping[int, float] | None = None,
    equality_constraints: LinearConstraints | None = None,
    nonlinear_inequality_constraints: NonlinearConstraints | None = None,
    search: str | Search = "auto",
    seed: int | None = None,
    trace: SearchTrace | None = None,
) -> tuple[Tensor, Tensor | None]:
    """Maximise an acquisition function with annealed Markov chains.

    It takes every call that `optimize_acqf_discrete` takes, and also spaces too large to list.
    Give exactly one of `choices`, `discrete_choices` and `space`. The points of a batch are
    chosen one after another, each with those before it pending. The acquisition function and
    the global random state are left as they were.

    Args:
        acq_function: Any acquisition function but a one-shot one.
        q: How many points. If fewer are left, those are returned with a warning.
        choices: An `n x d` pool of candidates.
        max_batch_size: The most points in one call of `acq_function`.
        unique: Whether to exclude repeats: within the batch, of pending points, and of `X_avoid`.
        return_acq_values: Whether to return the acquisition values.
        X_avoid: `m x d` points not to return, usually those already evaluated.
        inequality_constraints: `(indices, coefficients, rhs)` for `sum(x[indices] *
            coefficients) >= rhs`.
        discrete_choices: The levels of each of the `d` columns.
        space: A `Space`, whose own constraints hold too.
        fixed_features: Encoded values to hold, by column.
        equality_constraints: As `inequality_constraints`, with `==`.
        nonlinear_inequality_constraints: `(function, True)`, where the function maps one point
            (`d`) to a number that must be at least 0.
        search: `auto`, `annealed`, `mh`, `gibbs`, `mwg`, `smc`, or a configured search.
        seed: Reproduces the result. By default, torch's global generator seeds the search
            without advancing, so two calls in a row on the same data give the same points.
        trace: Gets a row for each step of the chains.

    Returns:
        The `q x d` points, and their `q` acquisition values (a scalar if `q` is 1) or None.

    Raises:
        InfeasibleSpaceError: If no point satisfies the constraints.
        SpaceExhaustedError: If every feasible point is pending or in `X_avoid`.
    """
    check_counts(q=q or 0, max_batch_size=max_batch_size or 0)
    chosen_search = get_search(search)
    _check_acquisition(acq_function)
    inner = unwrapped(acq_function)
    model = getattr(inner, "model", None)
    observed = training_inputs(model)
    candidates = read_candidates(choices, discrete_choices, space, _input_like(model, observed))
    rules = read_constraints(
        inequality_constraints,
        equality_constraints,
        nonlinear_inequality_constraints,
        candidates.like,
        candidates.is_rounded,
    )
    domain = candidates.domain(rules, fixed_features)
    avoid = candidates.rows(X_avoid, "X_avoid", domain)
    pending = candidates.rows(pending_points(acq_function), "X_pending", domain)
    # A wrapper may hide some of the model's columns; its observations are then of no use.
    if observed is None or observed.shape[-1] != avoid.shape[1]:
        known = avoid
    else:
        known = candidates.rows(observed, "train_X", domain)
    known = domain.unseen(np.concatenate([known, avoid]), domain.keys(avoid[:0]))

    own_seed = derive_seed(seed, len(known), len(pending))
    terrain = Terrain(domain, known, np.random.default_rng(own_seed))
    with torch.no_grad():
        # Unseeded, a default sampler gets the seed that the caller's own next call would give it.
        # Other lazy draws, such as a Thompson path, must change from one iteration to the next.
        with seeded(None if seed is None and isinstance(inner, MCSamplerMixin) else own_seed):
            builder = BatchBuilder(
                working_copy(acq_function), terrain, candidates.like, max_batch_size, trace
            )
        with seeded(own_seed):
            points, values = builder.build(chosen_search, q, pending, avoid if unique else None)
    warn_if_short(q, len(points))
    if not return_acq_values:
        return points, None
    return points, values[0] if len(values) == 1 else values


def _check_acquisition(acq_function: AcquisitionFunction) -> None:
    if isinstance(acq_function, OneShotAcquisitionFunction):
        raise UnsupportedError(
            "Discrete optimization is not supported for one-shot acquisition functions. "
            "Use one such as qLogNoisyExpectedImprovement."
        )
    if not isinstance(acq_function, AcquisitionFunction):
        raise InputDataError(
            f"Expected a BoTorch acquisition function, not {type(acq_function).__name__}. "
            "Wrap a model in one such as qLogExpectedImprovement."
        )
    for module in acq_function.modules():
        if isinstance(module, Surrogate):
            module._check_fitted()


def _input_like(model: Module | None, observed: Tensor | None) -> Tensor:
    """A tensor with the dtype and device of the model's inputs."""
    while isinstance(model, ModelList):
        model = model.models[0]
    if isinstance(model, Surrogate):
        return torch.empty(0, dtype=model.input_dtype)
    return torch.empty(0, dtype=torch.float64) if observed is None else observed
