"""What both adapters share: calling the user's code, and checking what comes back."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import torch
from botorch.exceptions import InputDataError
from torch import Tensor

from botorch_sbbo.models.paths import PathSurrogate

_PROBE_POINTS = 8
_TOLERANCE = 1e-4


class Adapter(PathSurrogate):
    """A surrogate whose paths come from the user's code, in the units of the outcome."""

    # How to mend draws that depend on the rest of the batch.
    _batch_advice: str

    @abstractmethod
    def _prepare(self, previous: Self | None) -> None:
        """Run the user's fit, if there is one."""

    @abstractmethod
    def _draws(self, X: Tensor) -> Tensor:
        """The `paths x n` float64 draws at `n x d` points."""

    def _fit(self, previous: Self | None) -> None:
        # A refit that fails must not leave the model looking usable.
        self.is_fitted = False
        self._seed = int(torch.randint(2**32, ()))
        self._noise: Tensor | None = None
        self._prepare(previous)
        self._check_coherent()

    def _paths(self, X: Tensor) -> Tensor:
        draws = self._draws(X)
        if not draws.isfinite().all():
            point = X[~draws.isfinite().all(0)][0].tolist()
            raise InputDataError(
                f"The model drew NaN or infinity at {point}. It must give finite draws at every "
                "point of the space."
            )
        return (draws - self._y_offset) / self._y_scale

    def _noise_variance(self) -> Tensor:
        if self._noise is None:
            with torch.no_grad():
                self._noise = (self._paths(self.train_X) - self._targets).square().mean()
        return self._noise

    @torch.no_grad()
    def _check_coherent(self) -> None:
        """Raise unless a point gets the same draws in every call and in every batch."""
        n, d = self.train_X.shape
        # Mixtures of rows, as a model without noise has no variance at the rows themselves.
        X = self.train_X.gather(0, torch.randint(n, (_PROBE_POINTS, d)))
        draws = self._paths(X)
        float32_rounding = 1e-6 * abs(self._y_offset) / self._y_scale
        tolerance = _TOLERANCE * draws.abs().max() + float32_rounding
        again = self._paths(X)
        if (again - draws).abs().max() > tolerance:
            raise InputDataError(
                "Two calls gave different draws for the same points, so they cannot be compared. "
                "The global generators of NumPy and torch are seeded for you, but one that you "
                "keep between calls is not. Make it inside the function with a fixed seed, as in "
                "`rng = np.random.default_rng(0)`, or draw the parameters once when fitting."
            )
        for rows in ([5, 2, 0], [7]):
            if (self._paths(X[rows]) - draws[:, rows]).abs().max() > tolerance:
                raise InputDataError(
                    "A point's draws depend on which other points are in the call, so points "
                    f"cannot be compared. {self._batch_advice}"
                )


def call_fit(fit: Callable[..., Any], X: Any, Y: Any, **offered: Any) -> Any:
    """Call `fit(X, Y)`, with each of the `offered` keywords that its signature names."""
    named = inspect.signature(fit).parameters
    return fit(X, Y, **{name: value for name, value in offered.items() if name in named})


def check_one_given(**options: Any) -> None:
    """Raise unless exactly one of the options is not None."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        raise InputDataError(
            f"Give exactly one of {list(options)}; got {given}. For `surrogate=`, bind it with "
            "`functools.partial`."
        )
