"""A surrogate from a function that returns draws."""

import zlib
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import torch
from botorch.exceptions import InputDataError
from torch import Tensor

from botorch_sbbo._random import seeded
from botorch_sbbo.models.adapters.base import Adapter, call_fit, check_one_given
from botorch_sbbo.models.options import check_choice, check_counts
from botorch_sbbo.space import Space

Draw = Callable[[Any, int], Any]


class SampledSurrogate(Adapter):
    """Makes a BoTorch model of a function `draw(X, num_draws)`.

    The function takes `n x d` encoded points and returns `num_draws x n` draws of the outcome, in
    its own units, as an array or a tensor. Row `i` must be the same function in every call. To
    that end the global generators of NumPy, torch and Python get the same seed before each call,
    and `fit_surrogate` raises if a point's draws still change between calls or batches.

    Args:
        train_X: `n x d` points, encoded as by `space.encode`.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances, NaN where unknown.
        space: The parameters.
        draw: The function, for a model that is fitted already.
        fit: Instead of `draw`, a function of the `n x d` points and `n` outcomes that returns it.
            If it has a parameter `Yvar` it gets the `n` noise variances or None, and if it has one
            named `previous`, what it returned for the warm start or None.
        inputs: Whether the functions get "numpy" arrays, or "torch" tensors that carry gradients.
        pointwise: Call `draw` for one point at a time, with a seed that depends on the point. This
            suits a simulator with fresh randomness for each point. It is slower, and keeps the
            distribution at each point but makes points independent.
        num_paths: The `num_draws` to ask for.

    Example:
        >>> def fit(X, Y):
        ...     weights = my_posterior_draws(X, Y)
        ...     return lambda X, num_draws: weights[:num_draws] @ X.T
        >>> campaign = Campaign(space, surrogate=functools.partial(SampledSurrogate, fit=fit))
    """

    _batch_advice = (
        "Draw whole functions: first the parameters, then each point's value from them alone, "
        "without observation noise. If each point needs its own randomness, pass `pointwise=True`."
    )

    def __init__(
        self,
        train_X: Tensor,
        train_Y: Tensor,
        train_Yvar: Tensor | None = None,
        space: Space | None = None,
        *,
        draw: Draw | None = None,
        fit: Callable[..., Draw] | None = None,
        inputs: str = "numpy",
        pointwise: bool = False,
        num_paths: int = 128,
    ) -> None:
        super().__init__(train_X, train_Y, train_Yvar, space)
        check_one_given(draw=draw, fit=fit)
        check_choice("inputs", inputs, ["numpy", "torch"])
        check_counts(num_paths=num_paths)
        self.inputs, self.pointwise, self.num_paths = inputs, pointwise, num_paths
        self._user_fit = fit
        self._draw: Any = draw

    def _prepare(self, previous: Self | None) -> None:
        if self._user_fit is not None:
            self._draw = call_fit(
                self._user_fit,
                self._as_input(self.train_X),
                self._as_input(self.train_Y[:, 0]),
                Yvar=None if self.train_Yvar is None else self._as_input(self.train_Yvar[:, 0]),
                previous=None if previous is None else previous._draw,
            )
        if not callable(self._draw):
            raise InputDataError(
                "`draw`, or what `fit` returns, must be a function `draw(X, num_draws)`, not "
                f"{type(self._draw).__name__}."
            )

    def _draws(self, X: Tensor) -> Tensor:
        if not len(X):
            return X.new_empty(self.num_paths, 0)
        if not self.pointwise:
            return self._call(X, self._seed)
        # Adding 0 turns -0.0 into 0.0, whose bytes differ.
        seeds = [zlib.crc32(row.tobytes(), self._seed) for row in X.detach().numpy() + 0.0]
        return torch.cat([self._call(*call) for call in zip(X.split(1), seeds, strict=True)], 1)

    def _call(self, X: Tensor, seed: int) -> Tensor:
        with seeded(seed):
            try:
                draws = self._draw(self._as_input(X), self.num_paths)
            except (TypeError, AttributeError) as error:
                error.add_note(
                    f"`draw(X, num_draws)` got a {self.inputs} X. Choose which with `inputs=`."
                )
                raise
        if not isinstance(draws, Tensor):
            draws = torch.from_numpy(np.array(draws, dtype=float))
        elif not X.requires_grad or self.inputs == "numpy":
            draws = draws.detach()
        shape = self.num_paths, len(X)
        if draws.shape not in (shape, (*shape, 1)):
            raise InputDataError(
                f"`draw(X, {self.num_paths})` must return num_draws x len(X) = {shape} values, not "
                f"{tuple(draws.shape)}. Put draws first; if the model has fewer, lower `num_paths`."
            )
        return draws.to("cpu", torch.float64).reshape(shape)

    def _as_input(self, tensor: Tensor) -> Any:
        """A copy, which the user's code is free to change."""
        if self.inputs == "numpy":
            return tensor.detach().numpy().copy()
        return tensor.to(self.input_dtype, copy=True)
