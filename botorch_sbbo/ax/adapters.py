"""Ax's adapters, which see the experiment: its declared parameters and every point it has used."""

from abc import abstractmethod
from typing import Any

import torch
from ax.adapter.random import RandomAdapter
from ax.adapter.torch import TorchAdapter
from ax.adapter.transforms.derelativize import Derelativize
from ax.adapter.transforms.map_key_to_float import MapKeyToFloat
from ax.adapter.transforms.standardize_y import StandardizeY
from ax.core import Data, Experiment, GeneratorRun, ObservationFeatures, SearchSpace
from ax.core.data import MAP_KEY
from ax.core.optimization_config import OptimizationConfig
from ax.exceptions.core import SearchSpaceExhausted, UserInputError
from ax.generation_strategy.dispatch_utils import get_derelativize_config
from ax.utils.common.constants import Keys
from botorch.models.model import Model

from botorch_sbbo._random import derive_seed, seeded
from botorch_sbbo.ax._compat import AdapterHooks
from botorch_sbbo.ax.generator import SBBOGenerator
from botorch_sbbo.ax.initial import InitialGenerator
from botorch_sbbo.ax.spaces import PARAMETER_TRANSFORMS, check_supported
from botorch_sbbo.ax.view import unwrap
from botorch_sbbo.exceptions import SpaceExhaustedError

Pending = dict[str, list[ObservationFeatures]]


class _NewPointsAdapter(AdapterHooks):
    """Seeds each suggestion, and keeps it off every point of the experiment.

    Ax itself would suggest a failed point again, and a deterministic search would do so for ever.
    """

    def __init__(
        self,
        *,
        experiment: Experiment,
        generator: SBBOGenerator | InitialGenerator,
        seed: int | None,
        **kwargs: Any,
    ) -> None:
        self.experiment, self.seed = experiment, seed
        self._declare = generator.declare
        super().__init__(experiment=experiment, generator=generator, **kwargs)

    def on_search_space(self, search_space: SearchSpace) -> None:
        check_supported(search_space)
        self._declare(search_space.clone().parameters)

    def gen(
        self,
        n: int,
        search_space: SearchSpace | None = None,
        optimization_config: OptimizationConfig | None = None,
        pending_observations: Pending | None = None,
        fixed_features: ObservationFeatures | None = None,
        model_gen_options: dict[str, Any] | None = None,
    ) -> GeneratorRun:
        """As Ax's `Adapter.gen`."""
        space, pending = search_space or self.experiment.search_space, pending_observations or {}
        if fixed_features is not None:
            _check_fixed(fixed_features, space)
        used = self._used_points(space, pending)
        pending, options = self._avoiding(used, pending, model_gen_options or {})
        # A seeded `Client` resets the global state before every call, hence the count.
        seed = int(torch.randint(2**62, ())) if self.seed is None else self.seed
        try:
            with seeded(derive_seed(seed, len(used))):
                return super().gen(
                    n, search_space, optimization_config, pending, fixed_features, options
                )
        except SpaceExhaustedError as error:
            raise SearchSpaceExhausted(
                "Every feasible point that could be found is already a trial, or was needed for "
                "this request. Ask for fewer trials, widen the search space, or repeat a point "
                "with `attach_trial`."
            ) from error

    @abstractmethod
    def _avoiding(
        self, used: list[ObservationFeatures], pending: Pending, options: dict[str, Any]
    ) -> tuple[Pending, dict[str, Any]]:
        """The pending points and the options with which the generator avoids `used`."""

    def _used_points(self, space: SearchSpace, pending: Pending) -> list[ObservationFeatures]:
        """The distinct points of `space` that belong to a trial, or are about to."""
        points = [arm.parameters for trial in self.experiment.trials.values() for arm in trial.arms]
        points += [features.parameters for group in pending.values() for features in group]
        backfill = space.backfill_values()
        distinct = {frozenset(point.items()): {**backfill, **point} for point in points}
        return [ObservationFeatures(p) for p in distinct.values() if space.check_membership(p)]


class InitialAdapter(_NewPointsAdapter, RandomAdapter):
    """The adapter of `InitialGenerator`. Saved experiments hold `seed` by name."""

    def __init__(
        self,
        *,
        experiment: Experiment,
        generator: InitialGenerator,
        search_space: SearchSpace | None = None,
        data: Data | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(
            experiment=experiment,
            generator=generator,
            seed=seed,
            search_space=search_space,
            data=data,
            transforms=PARAMETER_TRANSFORMS,
        )

    def _avoiding(
        self, used: list[ObservationFeatures], pending: Pending, options: dict[str, Any]
    ) -> tuple[Pending, dict[str, Any]]:
        return {"used": used}, options


class SBBOAdapter(_NewPointsAdapter, TorchAdapter):
    """The adapter of `SBBOGenerator`. Saved experiments hold `seed` by name."""

    def __init__(
        self,
        *,
        experiment: Experiment,
        generator: SBBOGenerator,
        search_space: SearchSpace | None = None,
        data: Data | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(
            experiment=experiment,
            generator=generator,
            seed=seed,
            search_space=search_space,
            data=data,
            transforms=[MapKeyToFloat, *PARAMETER_TRANSFORMS, Derelativize, StandardizeY],
            transform_configs=get_derelativize_config(derelativize_with_raw_status_quo=True),
        )

    @property
    def botorch_model(self) -> Model:
        """The fitted model, or a list with one for each of `outcomes`."""
        return unwrap(super().botorch_model)

    def _avoiding(
        self, used: list[ObservationFeatures], pending: Pending, options: dict[str, Any]
    ) -> tuple[Pending, dict[str, Any]]:
        X_avoid = self.transform_observation_features(used).reshape(-1, len(self.parameters))
        key = Keys.OPTIMIZER_KWARGS.value
        return pending, {**options, key: {**options.get(key, {}), "X_avoid": X_avoid}}


def _check_fixed(fixed: ObservationFeatures, space: SearchSpace) -> None:
    for name, value in fixed.parameters.items():
        if name in space.tunable_parameters:
            space[name].validate(value, raises=True)
        elif name not in space.parameters and name != MAP_KEY:
            raise UserInputError(f"Cannot fix '{name}': it is not in {list(space.parameters)}.")
