"""Ax's modular BoTorch generator, put together from options that can be saved."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ax.core.search_space import SearchSpaceDigest
from ax.generators.torch.botorch_modular.generator import BoTorchGenerator
from botorch.acquisition import AcquisitionFunction
from botorch.utils.datasets import SupervisedDataset
from torch import Tensor

from botorch_sbbo.ax.acquisition import SBBOAcquisition
from botorch_sbbo.ax.options import restore_search
from botorch_sbbo.ax.spaces import Declared
from botorch_sbbo.ax.surrogate import SBBOSurrogate


class SBBOGenerator(BoTorchGenerator):
    """Saved experiments hold these arguments by name, so none may be renamed or removed."""

    surrogate: SBBOSurrogate

    def __init__(
        self,
        surrogate: str | type = "auto",
        surrogate_options: dict[str, Any] | None = None,
        search: str | None = "auto",
        search_options: dict[str, Any] | None = None,
        botorch_acqf_class: type[AcquisitionFunction] | None = None,
        botorch_acqf_options: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(
            surrogate=SBBOSurrogate(surrogate, surrogate_options or {}),
            acquisition_class=partial(  # type: ignore[arg-type]  # Ax only calls it.
                SBBOAcquisition,
                search=None if search is None else restore_search(search, search_options or {}),
                may_use_default=search is not None and botorch_acqf_class is None,
            ),
            botorch_acqf_class=botorch_acqf_class,
            botorch_acqf_options=botorch_acqf_options,
        )

    def declare(self, parameters: Declared) -> None:
        """Take note of the parameters as the user declared them."""
        self.surrogate.declared = parameters

    def cross_validate(
        self,
        datasets: Sequence[SupervisedDataset],
        X_test: Tensor,
        search_space_digest: SearchSpaceDigest,
        use_posterior_predictive: bool = False,
    ) -> tuple[Tensor, Tensor]:
        """The `n x m` means and `n x m x m` covariances at `X_test`, given only `datasets`."""
        return self.surrogate.predict_held_out(datasets, X_test, use_posterior_predictive)
