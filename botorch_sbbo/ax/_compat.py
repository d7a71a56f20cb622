"""Every private Ax name that the package relies on, behind hooks with public names."""

from abc import abstractmethod
from typing import Any

from ax.adapter.base import Adapter
from ax.adapter.data_utils import ExperimentData
from ax.adapter.transforms.choice_encode import ChoiceToNumericChoice
from ax.core.parameter import Parameter
from ax.core.search_space import SearchSpace
from ax.generators.torch.botorch_modular.acquisition import Acquisition
from botorch.acquisition import AcquisitionFunction
from botorch.models.model import Model
from torch import Tensor


class AdapterHooks(Adapter):
    """An adapter that is told of its search space."""

    _last_experiment_data: ExperimentData | None

    @abstractmethod
    def on_search_space(self, search_space: SearchSpace) -> None:
        """Called at construction, and before the first fit after the search space changes."""

    def _set_search_space(self, search_space: SearchSpace) -> None:
        self.on_search_space(search_space)
        super()._set_search_space(search_space)
        # Ax skips the fit when the data are unchanged, which would keep a model of the old space.
        self._last_experiment_data = None


class AcquisitionHooks(Acquisition):
    """An acquisition that chooses how its BoTorch acquisition function is built."""

    @abstractmethod
    def build(
        self, acqf_class: type[AcquisitionFunction], options: dict[str, Any], model: Model
    ) -> AcquisitionFunction:
        """The acquisition function for `model`, which holds only the outcomes that matter."""

    def build_as_ax_does(
        self, acqf_class: type[AcquisitionFunction], options: dict[str, Any], model: Model
    ) -> AcquisitionFunction:
        return super()._construct_botorch_acquisition(acqf_class, options, model)

    @property
    def model_weights(self) -> Tensor:
        """The `objectives x outputs` weights of the outputs of the model that `build` gets."""
        return self._objective_weights

    @property
    def has_outcome_constraints(self) -> bool:
        return self._outcome_constraints is not None

    def _construct_botorch_acquisition(
        self,
        botorch_acqf_class: type[AcquisitionFunction],
        botorch_acqf_options: dict[str, Any],
        model: Model,
    ) -> AcquisitionFunction:
        return self.build(botorch_acqf_class, botorch_acqf_options, model)


class ChoiceEncoderHooks(ChoiceToNumericChoice):
    """A transform that chooses which parameters have their levels replaced by indices."""

    @abstractmethod
    def is_indexed(self, parameter: Parameter) -> bool:
        """Whether to replace the levels of `parameter`."""

    def _should_encode(self, p: Parameter) -> bool:
        return self.is_indexed(p)
