"""Building and fitting the model of one outcome, whether it is ours or any BoTorch class."""

from dataclasses import dataclass, replace
from inspect import isclass, signature
from typing import Any

from ax.core.search_space import SearchSpaceDigest
from ax.generators.torch.botorch_modular.surrogate import submodel_input_constructor
from ax.generators.torch.botorch_modular.utils import ModelConfig, fit_botorch_model
from botorch.models.gpytorch import GPyTorchModel
from botorch.models.model import Model
from botorch.models.transforms.input import InputTransform
from botorch.utils.datasets import SupervisedDataset
from gpytorch.mlls import ExactMarginalLogLikelihood
from torch import Tensor

from botorch_sbbo._random import derive_seed, seeded
from botorch_sbbo.ax.spaces import within_bounds
from botorch_sbbo.models import fit_surrogate
from botorch_sbbo.models.base import Surrogate
from botorch_sbbo.models.features import Features
from botorch_sbbo.models.gp import GaussianProcess
from botorch_sbbo.models.registry import SurrogateFactory
from botorch_sbbo.space import Space

# Ax also fits outside a seeded `Client`'s reach, for its analyses. With a fixed seed, a fit
# depends on its data and its warm start only.
_FIT_SEED = 0


def takes_space(factory: SurrogateFactory) -> bool:
    """Whether a factory is called as this library's surrogates are, and not as Ax calls models."""
    if not isclass(factory) or issubclass(factory, Surrogate):
        return True
    return "space" in signature(factory).parameters


@dataclass(frozen=True)
class ModelBuilder:
    """Fits `factory`, with its `options`, on the columns that `digest` and `space` describe."""

    factory: Any
    options: dict[str, Any]
    digest: SearchSpaceDigest
    space: Space

    def fit(self, dataset: SupervisedDataset, warm_start: Model | None = None) -> Model:
        """A model fitted to `dataset`, from `warm_start` if the model can use one."""
        with seeded(derive_seed(_FIT_SEED, len(dataset.X))):
            model = self._construct(dataset)
            if takes_space(self.factory):
                return fit_surrogate(model, warm_start=warm_start, seed=_FIT_SEED)
            fit_botorch_model(model, mll_class=ExactMarginalLogLikelihood)
        return model.eval()

    def condition(self, model: Model, dataset: SupervisedDataset) -> Model | None:
        """A GP with the hyperparameters of `model` on other data; None for any other model."""
        if isinstance(model, GaussianProcess):
            return model.with_data(within_bounds(dataset.X, self.digest), dataset.Y, dataset.Yvar)
        if not isinstance(model, GPyTorchModel):
            return None
        other = self._construct(dataset)
        other.load_state_dict(model.state_dict())
        return other.eval()

    def _construct(self, dataset: SupervisedDataset) -> Model:
        factory, digest = self.factory, self.digest
        if takes_space(factory):
            X = within_bounds(dataset.X, digest)
            return factory(X, dataset.Y, train_Yvar=dataset.Yvar, space=self.space, **self.options)
        config = ModelConfig(botorch_model_class=factory, model_options=self.options)
        takes_transform = "input_transform" in signature(factory).parameters
        takes_categories = "categorical_features" in signature(factory.construct_inputs).parameters
        if not (takes_transform and takes_categories):
            config.input_transform_classes = None
        inputs = submodel_input_constructor(
            factory,
            model_config=config,
            dataset=dataset,
            search_space_digest=(
                digest if takes_categories else replace(digest, categorical_features=[])
            ),
            surrogate=None,
        )
        if takes_transform and not takes_categories:
            inputs.setdefault("input_transform", _ToFeatures(Features(self.space, dataset.X)))
        return factory(**inputs)


class _ToFeatures(InputTransform):
    """One-hot categories and unit ranges, which is what Ax's own transforms give its GP."""

    def __init__(self, features: Features) -> None:
        super().__init__()
        self.transform_on_train = self.transform_on_eval = self.transform_on_fantasize = True
        self._features = features

    def transform(self, X: Tensor) -> Tensor:
        return self._features(X.flatten(0, -2)).unflatten(0, X.shape[:-1])
