"""Ax's `Acquisition`, optimised by this library's search."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Any, cast

import torch
from ax.core.search_space import SearchSpaceDigest
from ax.exceptions.core import UnsupportedError
from ax.generators.torch.botorch_modular.utils import validate_candidates
from ax.generators.torch.utils import predict_from_model
from botorch.acquisition import AcquisitionFunction, AnalyticAcquisitionFunction
from botorch.acquisition.analytic import ConstrainedAnalyticAcquisitionFunctionMixin
from botorch.acquisition.monte_carlo import MCAcquisitionFunction
from botorch.acquisition.objective import (
    LinearMCObjective,
    MCAcquisitionObjective,
    PosteriorTransform,
    ScalarizedPosteriorTransform,
)
from botorch.models.gpytorch import GPyTorchModel
from botorch.models.model import Model
from torch import Tensor

from botorch_sbbo.acquisition import default_acquisition
from botorch_sbbo.ax._compat import AcquisitionHooks
from botorch_sbbo.ax.spaces import space_to_search, within_bounds
from botorch_sbbo.ax.surrogate import SBBOSurrogate
from botorch_sbbo.ax.view import unwrap
from botorch_sbbo.search import Search, optimize_acqf_sbbo
from botorch_sbbo.space import Categorical, Space

Constraints = list[tuple[Tensor, Tensor, float]] | None


class SBBOAcquisition(AcquisitionHooks):
    """Builds the acquisition function as Ax does, and maximises it over new, feasible points.

    Args:
        search: The search, or None for Ax's own optimiser.
        may_use_default: Whether a plain single objective gets `Campaign`'s acquisition function.
        kwargs: Those of Ax's `Acquisition`.
    """

    surrogate: SBBOSurrogate

    def __init__(self, *, search: Search | None, may_use_default: bool, **kwargs: Any) -> None:
        self.search = search
        self.may_use_default = may_use_default
        super().__init__(**kwargs)

    def build(
        self, acqf_class: type[AcquisitionFunction], options: dict[str, Any], model: Model
    ) -> AcquisitionFunction:
        weights = self.model_weights.sum(0)
        if self.X_observed is not None and not self.has_outcome_constraints:
            if self.may_use_default and not options and len(weights) == 1:
                return default_acquisition(
                    unwrap(model),
                    self.X_observed,
                    maximize=weights.item() > 0,
                    X_pending=self.X_pending,
                )
            if "best_f" in signature(acqf_class).parameters:
                # BoTorch would take it from the raw data of every metric, tracking ones included.
                best_f = (predict_from_model(model, self.X_observed)[0] @ weights).max()
                options = {"best_f": best_f, **options}
        if issubclass(acqf_class, AnalyticAcquisitionFunction):
            self._check_analytic(acqf_class)
            # These have no notion of pending points, which the search avoids all the same.
            options = {**options, "X_pending": None}
        return self.build_as_ax_does(acqf_class, options, unwrap(model))

    def get_botorch_objective_and_transform(
        self, botorch_acqf_class: type[AcquisitionFunction], model: Model, *args: Any, **kwargs: Any
    ) -> tuple[MCAcquisitionObjective | None, PosteriorTransform | None]:
        objective, transform = super().get_botorch_objective_and_transform(
            botorch_acqf_class, model, *args, **kwargs
        )
        if (
            isinstance(transform, ScalarizedPosteriorTransform)
            and issubclass(botorch_acqf_class, MCAcquisitionFunction)
            and not isinstance(model, GPyTorchModel)
        ):
            # The transform needs a Gaussian posterior; weighting the draws suits any.
            return LinearMCObjective(transform.get_buffer("weights")), None
        return objective, transform

    def optimize(
        self,
        n: int,
        search_space_digest: SearchSpaceDigest,
        inequality_constraints: Constraints = None,
        equality_constraints: Constraints = None,
        fixed_features: dict[int, float] | None = None,
        rounding_func: Callable[[Tensor], Tensor] | None = None,
        optimizer_options: dict[str, Any] | None = None,
        candidate_set: Tensor | None = None,
        sampling_strategy: Any = None,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Up to `n x d` candidates, their acquisition values and their weights.

        The adapter puts the experiment's points in `optimizer_options["X_avoid"]`.
        """
        digest, options = search_space_digest, dict(optimizer_options or {})
        space = space_to_search(digest, self.surrogate.declared)
        X_avoid = within_bounds(options.pop("X_avoid"), digest)
        constraints: dict[str, Any] = {
            "inequality_constraints": inequality_constraints,
            "equality_constraints": equality_constraints,
        }
        if self.search is None or candidate_set is not None or sampling_strategy is not None:
            self.X_observed = X_avoid  # Ax's discrete optimisers avoid these.
            return super().optimize(
                n,
                _with_categories_of(space, digest),
                fixed_features=fixed_features,
                rounding_func=rounding_func,
                optimizer_options=options,
                candidate_set=candidate_set,
                sampling_strategy=sampling_strategy,
                **constraints,
            )
        candidates, values = optimize_acqf_sbbo(
            self.acqf,
            q=n,
            space=space,
            X_avoid=X_avoid,
            fixed_features=fixed_features,
            search=self.search,
            **constraints,
            **options,
        )
        validate_candidates(
            candidates,
            bounds=candidates.new_tensor(digest.bounds).T,
            discrete_choices=digest.discrete_choices,
            feature_names=digest.feature_names,
            **constraints,
        )
        return candidates, cast(Tensor, values), torch.ones_like(candidates[:, 0])

    def _check_analytic(self, acqf_class: type[AcquisitionFunction]) -> None:
        if self.has_outcome_constraints and not issubclass(
            acqf_class, ConstrainedAnalyticAcquisitionFunctionMixin
        ):
            raise UnsupportedError(
                f"{acqf_class.__name__} would ignore the outcome constraints. Use a Monte Carlo "
                "class such as qLogNoisyExpectedImprovement, or leave `botorch_acqf_class` out."
            )


def _with_categories_of(space: Space, digest: SearchSpaceDigest) -> SearchSpaceDigest:
    """`digest` with choices of two labels marked categorical, so that Ax does not relax them."""
    categorical = [j for j, p in enumerate(space.parameters.values()) if isinstance(p, Categorical)]
    ordinal = [column for column in digest.ordinal_features if column not in categorical]
    return replace(digest, categorical_features=categorical, ordinal_features=ordinal)
