"""Ax's `Surrogate`, with models that know the space and start from their last fit."""

from collections.abc import Sequence
from typing import Any

import torch
from ax.core.search_space import SearchSpaceDigest
from ax.generators.torch.botorch_modular.surrogate import (
    Surrogate,
    SurrogateSpec,
    submodel_input_constructor,
)
from ax.generators.torch.botorch_modular.utils import ModelConfig, fit_botorch_model
from ax.generators.torch.utils import predict_from_model
from botorch.models.model import ModelList
from botorch.utils.datasets import SupervisedDataset
from torch import Tensor

from botorch_sbbo.ax.held_out import HeldOutModels
from botorch_sbbo.ax.models import ModelBuilder
from botorch_sbbo.ax.spaces import Declared, space_to_model
from botorch_sbbo.ax.view import MarginalView
from botorch_sbbo.models.registry import surrogate_factory


class SBBOSurrogate(Surrogate):
    """One model an outcome, each behind a `MarginalView`.

    Attributes:
        declared: The parameters as the user declared them. The adapter keeps them current.
    """

    def __init__(self, surrogate: str | type, options: dict[str, Any]) -> None:
        name = surrogate if isinstance(surrogate, str) else surrogate.__name__
        config = ModelConfig(botorch_model_class=MarginalView, name=name)
        super().__init__(surrogate_spec=SurrogateSpec(model_configs=[config]))
        self.declared: Declared = {}
        self._factory = surrogate_factory(surrogate)
        self._options = options
        self._fits: dict[str, HeldOutModels] = {}

    def fit_outcome(self, dataset: SupervisedDataset, digest: SearchSpaceDigest) -> Any:
        """The model of one outcome, warm-started from the last."""
        [outcome] = dataset.outcome_names
        space = space_to_model(digest, self.declared)
        builder = ModelBuilder(self._factory, self._options, digest, space)
        model = builder.fit(dataset, self._fits[outcome].model if outcome in self._fits else None)
        self._fits[outcome] = HeldOutModels(builder, model, dataset)
        return model

    def predict_held_out(
        self, training: Sequence[SupervisedDataset], X: Tensor, with_noise: bool
    ) -> tuple[Tensor, Tensor]:
        """The `n x m` means and `n x m x m` covariances at `X`, given only `training`."""
        with torch.enable_grad():
            models = [self._fits[data.outcome_names[0]].trained_within(data) for data in training]
        return predict_from_model(ModelList(*models) if models[1:] else models[0], X, with_noise)


@submodel_input_constructor.register(MarginalView)
def _view_inputs(
    botorch_model_class: type[MarginalView],
    model_config: ModelConfig,
    dataset: SupervisedDataset,
    search_space_digest: SearchSpaceDigest,
    surrogate: SBBOSurrogate,
) -> dict[str, Any]:
    model = surrogate.fit_outcome(dataset, search_space_digest)
    return {"model": model, "digest": search_space_digest}


@fit_botorch_model.register(MarginalView)
def _fit_view(model: MarginalView, **options: Any) -> None:
    """A view is built round a model that is already fitted."""
