"""An acquisition function as the chains see it: arrays in, log Ψ out, and a memory."""

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction
from botorch.exceptions import InputDataError
from numpy import ndarray
from torch import Tensor

from botorch_sbbo._compat import is_log_scale, pending_points, unwrapped
from botorch_sbbo.acquisition.stock import NON_NEGATIVE
from botorch_sbbo.space.domain import Domain
from botorch_sbbo.space.keys import row_keys

_KEPT = 256
_HUGE = 1e300


class Target:
    """Evaluates an acquisition function once a point, and remembers the best unseen points.

    Args:
        acq_function: The function. Its draws are frozen, so it is deterministic.
        domain: Says which points count as repeats.
        seen_keys: The domain's keys of points that may be visited but not returned.
        like: A tensor of the dtype and device that the function takes.
        max_batch_size: The most points in one call.

    Attributes:
        scale: Divides log values, or signed ones, to give the log Ψ that the chains anneal on.
    """

    def __init__(
        self,
        acq_function: AcquisitionFunction,
        domain: Domain,
        seen_keys: ndarray,
        like: Tensor,
        max_batch_size: int,
    ) -> None:
        self.acq_function, self.seen_keys = acq_function, seen_keys
        self._domain, self._like = domain, like
        pending = pending_points(acq_function)
        # Monte Carlo functions hold samples x batch x pending values at once.
        self._batch_size = max(
            max_batch_size // (1 + (0 if pending is None else len(pending) // 4)), 1
        )
        is_log = is_log_scale(acq_function)
        self._takes_log = not is_log and isinstance(unwrapped(acq_function), NON_NEGATIVE)
        self.is_signed = not is_log and not self._takes_log
        self.scale = 1.0
        self._cache: dict[int, float] = {}
        self._visited: list[tuple[ndarray, ndarray]] = []
        self._n_visited = 0

    def tensor(self, X: ndarray) -> Tensor:
        return torch.from_numpy(X).to(self._like)

    def evaluate(self, X: ndarray) -> ndarray:
        """The acquisition values of `n x d` points (`n`), with NaN read as minus infinity."""
        batches = self.tensor(X).unsqueeze(-2).split(self._batch_size)
        values = torch.cat([self.acq_function(batch).reshape(-1) for batch in batches])
        if len(values) != len(X):
            raise InputDataError(
                f"The acquisition function gave {len(values)} values for {len(X)} points. It must "
                "map `b x 1 x d` to `b`: use a model without batch dimensions."
            )
        array = values.detach().to("cpu", torch.float64).numpy()
        return np.where(np.isnan(array), -np.inf, array)

    def values(self, X: ndarray) -> ndarray:
        """As `evaluate`, for feasible points, which are remembered."""
        keys, cache = row_keys(X).tolist(), self._cache
        missing = {key: row for row, key in enumerate(keys) if key not in cache}
        if missing:
            points = X[list(missing.values())]
            values = self.evaluate(points)
            cache.update(zip(missing, values.tolist(), strict=True))
            self._visited.append((points, values))
            self._n_visited += len(points)
            if self._n_visited > 32 * _KEPT:
                self._forget_poor_points()
        return np.array([cache[key] for key in keys])

    def log_utility(self, X: ndarray) -> ndarray:
        """log Ψ of `n x d` feasible points (`n`); always finite."""
        values = self.values(X)
        if self._takes_log:
            values = np.log(np.maximum(values, 1 / _HUGE))
        return np.clip(values / self.scale, -(_HUGE**0.5), _HUGE**0.5)

    def gradient(self, X: ndarray) -> tuple[ndarray, ndarray] | None:
        """log Ψ (`n`) and its gradient (`n x d`), or None if the function has no gradient."""
        with torch.enable_grad():
            points = self.tensor(X).requires_grad_()
            try:
                values = self.acq_function(points.unsqueeze(-2)).reshape(-1).double()
                values = values.clamp_min(1 / _HUGE).log() if self._takes_log else values
                (gradient,) = torch.autograd.grad(values.sum(), points)
            except RuntimeError:
                # The same call works without gradients, so the function leaves torch somewhere.
                return None
        value, slope = (t.detach().cpu().double().numpy() / self.scale for t in (values, gradient))
        return np.nan_to_num(value, nan=-_HUGE), np.nan_to_num(slope, posinf=0.0, neginf=0.0)

    def is_unseen(self, X: ndarray) -> ndarray:
        return ~np.isin(self._domain.keys(X), self.seen_keys)

    def best_unseen(self, n: int) -> ndarray:
        """Up to `n` of the best unseen points evaluated so far, best first (`n x d`)."""
        self._forget_poor_points()
        return self._visited[0][0][:n]

    def _forget_poor_points(self) -> None:
        points, values = (np.concatenate(part) for part in zip(*self._visited, strict=True))
        unseen = np.flatnonzero(self.is_unseen(points) & (values > -np.inf))
        best = unseen[np.argsort(-values[unseen], kind="stable")[:_KEPT]]
        self._visited, self._n_visited = [(points[best], values[best])], len(best)
