"""What every surrogate shares: checked data, standardised outcomes and the fitted state."""

from abc import abstractmethod
from typing import Self, cast

import torch
from botorch.acquisition.objective import PosteriorTransform, ScalarizedPosteriorTransform
from botorch.exceptions import InputDataError
from botorch.models.model import Model
from botorch.posteriors import Posterior
from torch import Tensor

from botorch_sbbo._limits import MAX_OBSERVATIONS, check_limit
from botorch_sbbo.exceptions import NotFittedError
from botorch_sbbo.space import Space


class Surrogate(Model):
    """A single-output BoTorch model that is trained by `fit_surrogate`.

    It computes in float64 on the CPU, and answers in the dtype and on the device of the query.
    Its state is held in plain attributes, which `Module.to` cannot round and `load_state_dict`
    cannot leak into a model of other data: save it with `pickle` or `torch.save`.

    Args:
        train_X: `n x d` points, encoded as by `space.encode`.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances. Where it is NaN or absent, noise is inferred.
        space: The parameters. Without it, columns are plain numeric features.
    """

    def __init__(
        self,
        train_X: Tensor,
        train_Y: Tensor,
        train_Yvar: Tensor | None = None,
        space: Space | None = None,
    ) -> None:
        super().__init__()
        _check_data(train_X, train_Y, train_Yvar)
        if space is not None and not isinstance(space, Space):
            raise InputDataError(f"`space` must be a Space or None, not {type(space).__name__}.")
        # Constraints play no part in a model, and a lambda among them could not be pickled.
        self.space = None if space is None else Space(space.parameters)
        self.train_X = _owned(train_X)
        if space is not None:
            self.train_X = torch.from_numpy(space._checked_rows(train_X, "train_X"))
        self.train_Y = _owned(train_Y)
        self.train_Yvar = None if train_Yvar is None else _owned(train_Yvar)
        self.input_dtype = train_X.dtype if train_X.is_floating_point() else torch.float64
        self.is_fitted = False
        self._y_offset, self._y_scale = self._standardization()

    @property
    def num_outputs(self) -> int:
        return 1

    @property
    def batch_shape(self) -> torch.Size:
        return torch.Size()

    def subset_output(self, idcs: list[int]) -> Self:
        _check_output_indices(idcs)
        return self

    def posterior(
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: PosteriorTransform | None = None,
    ) -> Posterior:
        """The joint posterior at `batch x q x d` points, whose draws are `batch x q x 1`.

        Args:
            X: The points.
            output_indices: None or `[0]`.
            observation_noise: Whether to add the model's noise, or `batch x q x 1` variances.
            posterior_transform: Applied to the result.
        """
        self._check_query(X)
        _check_output_indices(output_indices)
        offset, scale, weight = self._y_offset, self._y_scale, 1.0
        if type(posterior_transform) is ScalarizedPosteriorTransform:
            # BoTorch scalarises Gaussian posteriors only; for one output it is a rescaling.
            weight = float(cast(Tensor, posterior_transform.weights))
            offset, scale = posterior_transform.offset + weight * offset, weight * scale
            posterior_transform = None
        noise = None
        if isinstance(observation_noise, Tensor):
            noise = observation_noise.to("cpu", torch.float64) * weight**2
        elif observation_noise:
            noise = self._observation_variance() * scale**2
            noise = noise.reshape(noise.shape + (1,) * X.ndim)
        posterior = self._posterior(X, offset, scale, noise)
        return posterior if posterior_transform is None else posterior_transform(posterior, X=X)

    @abstractmethod
    def _fit(self, previous: Self | None) -> None:
        """Train, under seeded global generators.

        `previous` is a fitted model of the same class, space and number of columns, to start
        from. It must not be changed, nor kept.
        """

    @abstractmethod
    def _noise_variance(self) -> Tensor:
        """The inferred noise variance on the standardised scale: a scalar, or one a path."""

    @abstractmethod
    def _posterior(self, X: Tensor, offset: float, scale: float, noise: Tensor | None) -> Posterior:
        """The posterior of `offset + scale * f(X)`, plus noise of the given variance."""

    def _standardization(self) -> tuple[float, float]:
        """The offset and scale that take outcomes to the scale on which the model is fitted."""
        mean, spread = self.train_Y.mean().item(), self.train_Y.std(correction=0).item()
        is_constant = spread <= 1e-14 * abs(mean)
        return mean, (abs(mean) or 1.0) if is_constant else spread

    @property
    def _targets(self) -> Tensor:
        """The `n` standardised outcomes."""
        return (self.train_Y[:, 0] - self._y_offset) / self._y_scale

    @property
    def _known_noise(self) -> Tensor:
        """The `n` standardised noise variances; NaN where unknown."""
        if self.train_Yvar is None:
            return torch.full_like(self.train_Y[:, 0], torch.nan)
        return self.train_Yvar[:, 0] / self._y_scale**2

    def _observation_variance(self) -> Tensor:
        known = self._known_noise
        return self._noise_variance() if known.isnan().any() else known.mean()

    def _check_fitted(self) -> None:
        if not self.is_fitted:
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted. Call `fit_surrogate(model)` first."
            )

    def _check_query(self, X: Tensor) -> None:
        self._check_fitted()
        if X.ndim < 2 or X.shape[-1] != self.train_X.shape[-1]:
            raise InputDataError(
                f"`X` must be batch x q x {self.train_X.shape[-1]}, with the columns of "
                f"`train_X`, not {tuple(X.shape)}."
            )


def result_dtype(X: Tensor) -> torch.dtype:
    """The dtype in which to answer a query at `X`."""
    return X.dtype if X.is_floating_point() else torch.float64


def shared_rows(X: Tensor) -> Tensor:
    """Which of the `q` points of `b x q x d` are the same in every batch (`q`).

    Acquisition functions repeat their baseline and pending points in every batch, and a model
    need evaluate those only once. Gradients must reach each copy, so then none counts as shared.
    """
    if X.requires_grad or min(X.shape[:2]) < 2:
        return torch.zeros(X.shape[1], dtype=torch.bool)
    return (X[:1] == X).all(2).all(0)


def _owned(tensor: Tensor) -> Tensor:
    return tensor.detach().to("cpu", torch.float64, copy=True)


def _check_output_indices(indices: list[int] | None) -> None:
    if indices is not None and list(indices) not in ([0], [-1]):
        raise InputDataError(f"The model has one output, so {indices} selects nothing. Use [0].")


def _check_data(X: Tensor, Y: Tensor, Yvar: Tensor | None) -> None:
    named = {"train_X": X, "train_Y": Y} | ({} if Yvar is None else {"train_Yvar": Yvar})
    for name, tensor in named.items():
        if not isinstance(tensor, Tensor):
            raise InputDataError(f"`{name}` must be a tensor. Use `torch.as_tensor({name})`.")
        if name == "train_X":
            if X.ndim != 2 or 0 in X.shape:
                raise InputDataError(f"`train_X` must be n x d and not empty: {tuple(X.shape)}.")
        elif tensor.shape != (len(X), 1):
            raise InputDataError(
                f"`{name}` must have shape {len(X)} x 1, a row for each row of `train_X`, not "
                f"{tuple(tensor.shape)}. Use `.unsqueeze(-1)`, or a ModelList for several outcomes."
            )
        if name == "train_Yvar":
            is_bad, fault = tensor.isinf() | (tensor < 0), "negative or infinite"
        else:
            is_bad, fault = ~tensor.isfinite(), "NaN or infinite"
        if is_bad.any():
            rows = is_bad.any(1).nonzero()[:5, 0].tolist()
            raise InputDataError(f"`{name}` is {fault} in rows {rows}. Correct or drop them.")
    check_limit(len(X), MAX_OBSERVATIONS, "observations", "Keep the best and a random sample.")
