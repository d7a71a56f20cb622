"""One call that fits any model."""

from typing import Any, TypeVar, cast

import torch
from botorch.exceptions import UnsupportedError
from botorch.fit import fit_gpytorch_mll
from botorch.models.model import Model, ModelList
from gpytorch.mlls import ExactMarginalLogLikelihood
from gpytorch.models import ExactGP

from botorch_sbbo._random import derive_seed, seeded
from botorch_sbbo.models.base import Surrogate

M = TypeVar("M", bound=Model)
S = TypeVar("S", bound=Surrogate)


def fit_surrogate(model: M, *, warm_start: Model | None = None, seed: int | None = None) -> M:
    """Fit a model in place, leaving the global random state as it was.

    Args:
        model: One of this library's surrogates, an exact BoTorch GP, or a `ModelList` of them.
        warm_start: An earlier fit to start from, which is not changed. It saves time only, so
            one of another class or space is not used.
        seed: Reproduces the fit.

    Returns:
        The same model, ready for `posterior`.
    """
    if isinstance(model, ModelList):
        earlier: list[Any] = list(warm_start.models) if isinstance(warm_start, ModelList) else []
        for index, member in enumerate(model.models):
            previous = earlier[index] if index < len(earlier) else None
            fit_surrogate(cast(Model, member), warm_start=previous, seed=derive_seed(seed, index))
    elif isinstance(model, Surrogate):
        with seeded(derive_seed(seed, len(model.train_X))), torch.enable_grad():
            model._fit(_usable_start(model, warm_start))
        model.is_fitted = True
    elif isinstance(model, ExactGP) and not hasattr(model, "pyro_model"):
        with seeded(derive_seed(seed)), torch.enable_grad():
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    else:
        raise UnsupportedError(
            f"`fit_surrogate` does not know how to fit a {type(model).__name__}. Fit it with its "
            "own routine; the search takes any fitted BoTorch model."
        )
    return model.eval()


def _usable_start(model: S, earlier: Model | None) -> S | None:
    if not isinstance(earlier, type(model)) or type(earlier) is not type(model):
        return None
    old, new = (
        m.train_X.shape[-1] if m.space is None else list(m.space.parameters.items())
        for m in (earlier, model)
    )
    return earlier if earlier.is_fitted and old == new else None
