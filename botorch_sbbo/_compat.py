"""Every use of a private BoTorch name. `tests/test_compat.py` fails when one changes."""

import copy
from typing import Any, TypeVar

import torch
from botorch.acquisition import AcquisitionFunction, FixedFeatureAcquisitionFunction
from botorch.acquisition.logei import qLogNoisyExpectedImprovement
from botorch.acquisition.monte_carlo import SampleReducingMCAcquisitionFunction
from botorch.models.model import Model, ModelList
from botorch.sampling import StochasticSampler
from botorch.utils.transforms import match_batch_shape
from torch import Tensor
from torch.nn import Module

M = TypeVar("M", bound=Module)


class LogScaleAcquisition(AcquisitionFunction):
    """An acquisition function that tells BoTorch that its values are logarithms."""

    _log = True


def unwrapped(acq_function: AcquisitionFunction) -> AcquisitionFunction:
    """The function inside any wrappers that only fix features."""
    while isinstance(acq_function, FixedFeatureAcquisitionFunction):
        acq_function = acq_function.acq_func
    return acq_function


def is_log_scale(acq_function: AcquisitionFunction) -> bool:
    """Whether the values are logarithms."""
    return bool(getattr(unwrapped(acq_function), "_log", False))


def has_outcome_constraints(acq_function: AcquisitionFunction) -> bool:
    return bool(acq_function._constraints)


def pending_points(acq_function: AcquisitionFunction) -> Tensor | None:
    """The `m x d` pending points; under fixed features, those that have the fixed values."""
    if isinstance(acq_function, FixedFeatureAcquisitionFunction):
        if (full := pending_points(acq_function.acq_func)) is None:
            return None
        n_free = acq_function.d - acq_function.get_buffer("values").shape[-1]
        free = full[..., [source < n_free for source in acq_function._selector]]
        return free[acq_function._construct_X_full(free).isclose(full).all(-1)]
    # qLogNEI keeps them at the end of its baseline.
    if isinstance(acq_function, qLogNoisyExpectedImprovement) and acq_function.incremental:
        pending = acq_function.X_baseline[..., observed_baseline(acq_function).shape[-2] :, :]
        return pending if pending.numel() else None
    return getattr(acq_function, "X_pending", None)


def add_pending(acq_function: AcquisitionFunction, X: Tensor) -> None:
    """Make `m x d` points pending, beside those that already are."""
    if isinstance(acq_function, FixedFeatureAcquisitionFunction):
        add_pending(acq_function.acq_func, acq_function._construct_X_full(X))
    else:
        earlier = pending_points(acq_function)
        acq_function.set_X_pending(X if earlier is None else torch.cat([earlier.to(X), X], dim=-2))


def observed_baseline(acq_function: Any) -> Tensor:
    """The baseline of qNEI or qLogNEI, without pending points."""
    return getattr(acq_function, "_X_baseline", acq_function.X_baseline)


def training_inputs(model: Module | None) -> Tensor | None:
    """The `n x d` points that a model was trained on, before any input transform."""
    if isinstance(model, ModelList):
        return training_inputs(model.models[0])
    if getattr(model, "_has_transformed_inputs", False):
        X = getattr(model, "_original_train_inputs", None)
    elif train_inputs := getattr(model, "train_inputs", None):
        X = train_inputs[0]
    else:
        X = getattr(model, "train_X", None)
    return X[(0,) * (X.ndim - 2)] if isinstance(X, Tensor) and X.ndim >= 2 else None


def working_copy(module: M) -> M:
    """A copy of an acquisition function that shares its models, and nothing that a call changes."""
    duplicate = copy.copy(module)
    duplicate._parameters = dict(module._parameters)
    duplicate._buffers = {
        name: None if buffer is None else buffer.detach().clone()
        for name, buffer in module._buffers.items()
    }
    duplicate._non_persistent_buffers_set = set(module._non_persistent_buffers_set)
    duplicate._modules = {
        name: child if child is None or isinstance(child, Model) else working_copy(child)
        for name, child in module._modules.items()
    }
    return duplicate


def fresh_utilities(acq_function: SampleReducingMCAcquisitionFunction, X: Tensor, n: int) -> Tensor:
    """`n x b` utilities of new draws at `b x d` points, on the acquisition's own scale.

    This replaces the sampler, so it needs a `working_copy`.
    """
    acq_function.sampler = StochasticSampler(torch.Size([n]))
    acq_function._cache_root = False  # type: ignore[assignment]
    X = X.unsqueeze(-2)
    if acq_function.X_pending is not None:
        X = torch.cat([X, match_batch_shape(acq_function.X_pending, X)], dim=-2)
    return acq_function._q_reduction(acq_function._non_reduced_forward(X))
