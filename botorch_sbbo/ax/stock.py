"""Lets Ax's own `ModelConfig(botorch_model_class=...)` name this library's surrogates."""

import warnings
from typing import Any

from ax.core.search_space import SearchSpaceDigest
from ax.exceptions.core import AxWarning
from ax.generators.torch.botorch_modular.surrogate import Surrogate as AxSurrogate
from ax.generators.torch.botorch_modular.surrogate import submodel_input_constructor
from ax.generators.torch.botorch_modular.utils import ModelConfig, fit_botorch_model
from botorch.utils.datasets import SupervisedDataset

from botorch_sbbo.ax.spaces import space_to_model, within_bounds
from botorch_sbbo.models import fit_surrogate
from botorch_sbbo.models.base import Surrogate


@submodel_input_constructor.register(Surrogate)
def _surrogate_inputs(
    botorch_model_class: type[Surrogate],
    model_config: ModelConfig,
    dataset: SupervisedDataset,
    search_space_digest: SearchSpaceDigest,
    surrogate: AxSurrogate,
) -> dict[str, Any]:
    if not surrogate.refit_on_cv:
        warnings.warn(
            f"Ax cannot cross-validate a {botorch_model_class.__name__} without refitting it, and "
            "`get_best_parameterization` cross-validates. Pass `refit_on_cv=True` to the "
            "generator, or use `sbbo_node(search=None)`.",
            AxWarning,
            stacklevel=1,
        )
    return {
        "train_X": within_bounds(dataset.X, search_space_digest),
        "train_Y": dataset.Y,
        "train_Yvar": dataset.Yvar,
        "space": space_to_model(search_space_digest, declared={}),
        **model_config.model_options,
    }


@fit_botorch_model.register(Surrogate)
def _fit_surrogate(model: Surrogate, **mll_options: Any) -> None:
    fit_surrogate(model)
