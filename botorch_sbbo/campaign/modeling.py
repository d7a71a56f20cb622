"""The surrogate of a campaign, refitted as results come in."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any

import torch
from botorch.exceptions import InputDataError, UnsupportedError
from botorch.models.model import Model, ModelList
from gpytorch.models import ExactGP

from botorch_sbbo._random import derive_seed, seeded
from botorch_sbbo.campaign.ledger import Ledger, Lock
from botorch_sbbo.campaign.trial import Trial
from botorch_sbbo.models import fit_surrogate
from botorch_sbbo.models.base import Surrogate
from botorch_sbbo.models.registry import SurrogateFactory, surrogate_factory


class Modeler:
    """Builds and fits models of completed trials, each starting from the last."""

    def __init__(self, ledger: Ledger, surrogate: str | SurrogateFactory, seed: int) -> None:
        self._ledger = ledger
        self._factory = surrogate_factory(surrogate)
        self._keywords = _accepted_keywords(self._factory)
        self._seed = seed
        self._model: Model | None = None
        self._fitted_counts = (0, 0)
        # Fits seed the global generators, so two threads must not overlap.
        self.lock = Lock()
        inner = surrogate.func if isinstance(surrogate, partial) else surrogate
        self.builds_without_fitting = isinstance(inner, str | type)

    def fitted(self, completed: list[Trial], failed: Sequence[Trial] = ()) -> Model:
        """The model of all completed trials, and of stand-in results for `failed` ones."""
        counts = len(completed), len(failed)  # Finished trials never change.
        with self.lock:
            if self._model is None or counts != self._fitted_counts:
                self._model = self.fit(completed + _stand_ins(failed, completed), self._model)
                self._fitted_counts = counts
            return self._model

    def fit(self, completed: list[Trial], previous: Model | None = None) -> Model:
        """A new fitted model of `completed`."""
        model = self.build(completed)
        if _needs_fitting(model):
            fit_surrogate(model, warm_start=previous, seed=derive_seed(self._seed, len(completed)))
        return model

    def build(self, completed: list[Trial]) -> Model:
        """What the factory makes of `completed`."""
        X = torch.from_numpy(self._ledger.rows(completed))
        Y = X.new_tensor([[trial.value] for trial in completed])
        Yvar = None
        if any(trial.variance is not None for trial in completed):
            if "train_Yvar" not in self._keywords:
                raise UnsupportedError(
                    "Variances were told, but the surrogate's factory takes no `train_Yvar`. "
                    "Add that argument to it."
                )
            Yvar = X.new_tensor(
                [[torch.nan if t.variance is None else t.variance] for t in completed]
            )
        offered = {"train_Yvar": Yvar, "space": self._ledger.space}
        with seeded(derive_seed(self._seed, len(completed), 1)), torch.enable_grad():
            model = self._factory(X, Y, **{name: offered[name] for name in self._keywords})
        if not isinstance(model, Model) or model.num_outputs != 1:
            raise UnsupportedError(
                "The surrogate's factory must return a BoTorch model with one output, "
                f"not a {type(model).__name__}."
            )
        return model


def _stand_ins(failed: Sequence[Trial], completed: list[Trial]) -> list[Trial]:
    """`failed` with the median result, or else the search would keep trying their neighbours.

    The worst result would repel it further, but would also condemn a good region for one accident.
    """
    value = median(trial.value for trial in completed if trial.value is not None)
    variances = [trial.variance for trial in completed if trial.variance is not None]
    variance = median(variances) if variances else None
    measured = {tuple(trial.row) for trial in completed}
    unmeasured = [trial for trial in failed if tuple(trial.row) not in measured]
    return [replace(trial, value=value, variance=variance) for trial in unmeasured]


def _needs_fitting(model: Model) -> bool:
    if isinstance(model, Surrogate):
        return not model.is_fitted
    # BoTorch's fitting routines leave a model in eval mode.
    return isinstance(model, ExactGP | ModelList) and model.training


def _accepted_keywords(factory: SurrogateFactory) -> list[str]:
    try:
        signature = inspect.signature(factory)
    except ValueError as error:
        raise InputDataError(f"The surrogate's factory cannot be called: {error}.") from None
    takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
    keywords: dict[str, Any] = dict.fromkeys(
        name for name in ("train_Yvar", "space") if takes_any or name in signature.parameters
    )
    try:
        signature.bind(None, None, **keywords)
    except TypeError as error:
        raise InputDataError(
            "The surrogate's factory is called as `factory(train_X, train_Y, train_Yvar=..., "
            f"space=...)`, which {factory!r} does not allow: {error}."
        ) from None
    return list(keywords)
