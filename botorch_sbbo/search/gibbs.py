"""The Gibbs sampler of the paper's section 3.2."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from botorch_sbbo.acquisition.draws import gaussian_utility
from botorch_sbbo.search.base import Chain, Step, metropolis_accept
from botorch_sbbo.search.polish import finish
from botorch_sbbo.search.schedules import Schedule, check_counts
from botorch_sbbo.search.task import SearchTask

_MAX_ALTERNATIVES = 24
_DRAWN_ALTERNATIVES = 8
_VALUE_TRIES = 8


@dataclass(frozen=True, kw_only=True)
class GibbsSearch(Chain):
    """Draws each parameter from its full conditional, given H copies of f. Needs a Gaussian model.

    H copies of f pin x down, so the conditional freezes as H grows. Hence the low default H,
    the interweaving, and a greedy polish of the best point met.

    Args:
        n_chains: How many chains.
        schedule: The values of H, rounded to whole copies.
        steps_per_level: Parameters updated at each H. By default, half of them.
        interweave: Whether to draw each parameter a second time, holding the copies'
            standardised residuals instead of their values, so that f moves along with x.
    """

    n_chains: int = 16
    schedule: Schedule = Schedule("geometric", 1.0, 16.0, 5)
    steps_per_level: int | None = None
    interweave: bool = True

    def __post_init__(self) -> None:
        check_counts(n_chains=self.n_chains, steps_per_level=self.steps_per_level)

    def run(self, task: SearchTask) -> ndarray:
        steps = task.traced(self.steps(task, task.starts(self.n_chains)))
        task.target.values(np.concatenate([step.X for step in steps]))
        return finish(task)

    def steps(self, task: SearchTask, X: ndarray) -> Iterator[Step]:
        free = task.domain.grid.free if len(task.domain.grid.free) else np.zeros(1, int)
        repeats = self.steps_per_level or max(len(free) // 2, 4)
        levels = np.maximum(self.schedule.values().round(), 1).astype(int).repeat(repeats)
        state = _AugmentedState(task, X)
        for index, H in enumerate(levels.tolist()):
            before = state.X
            state.update_copies(H)
            state.update_column(free[index % len(free)], self.interweave)
            if task.domain.rules:
                state.take_shared_move()
            mean_log_utility = state.log_utilities(state.f, state.X).mean(0).cpu().numpy()
            yield Step(H, state.X, mean_log_utility, (before != state.X).any(1))


class _AugmentedState:
    """`n` points with H copies of f each (`H x n`), under the law ∏ u(f_h, x) π(f_h | x)."""

    def __init__(self, task: SearchTask, X: ndarray) -> None:
        self._task, self._tensor = task, task.target.tensor
        self._form = gaussian_utility(task.target.acq_function, self._tensor(X))
        self.X = X
        self._mean, self._deviation = self._form.predict(self._tensor(X))
        self.f = self._mean[None][:0]

    def log_utilities(self, f: Tensor, X: ndarray) -> Tensor:
        return self._form.log_utility(f, self._tensor(X))

    def update_copies(self, H: int) -> None:
        """Resample each copy among itself and fresh predictive draws, by utility."""
        noise = torch.randn(_VALUE_TRIES, H, len(self.X)).to(self._mean)
        options = self._mean + self._deviation * noise
        options[0, : len(self.f)] = self.f
        scores = self.log_utilities(options.flatten(0, 1), self.X).view_as(options)
        self.f = options.gather(0, _categorical(scores, dim=0)[None])[0]

    def update_column(self, column: int, interweave: bool) -> None:
        options, is_feasible = self._alternatives(column)
        n, width = is_feasible.shape
        flat, rows = options.reshape(n * width, -1), torch.arange(n)
        mean, deviation = (part.view(n, width) for part in self._form.predict(self._tensor(flat)))
        barrier = torch.from_numpy(np.where(is_feasible, 0.0, -np.inf)).to(mean)

        def total_log_utility(f: Tensor) -> Tensor:
            return self.log_utilities(f.flatten(1), flat).sum(0).view(n, width) + barrier

        f = self.f[..., None].expand(-1, -1, width)
        log_density = -(0.5 * ((f - mean) / deviation) ** 2 + deviation.log()).sum(0)
        chosen = _categorical(total_log_utility(f) + log_density, dim=1)
        if interweave:
            residuals = (self.f - mean[rows, chosen]) / deviation[rows, chosen]
            carried = mean + deviation * residuals[..., None]
            chosen = _categorical(total_log_utility(carried), dim=1)
            self.f = carried[:, rows, chosen]
        self.X = options[np.arange(n), chosen.cpu().numpy()]
        self._mean, self._deviation = mean[rows, chosen], deviation[rows, chosen]

    def take_shared_move(self) -> None:
        """A Metropolis step that carries f along, for constraints that hold each column fast."""
        rng = self._task.rng
        proposal = self._task.terrain.move.propose(self.X, rng)
        proposed = np.where((proposal.log_ratio > -np.inf)[:, None], proposal.X, self.X)
        mean, deviation = self._form.predict(self._tensor(proposed))
        f = mean + deviation * (self.f - self._mean) / self._deviation
        gain = (self.log_utilities(f, proposed) - self.log_utilities(self.f, self.X)).sum(0)
        accepted = metropolis_accept(gain.cpu().numpy(), proposal, rng)
        self.X = np.where(accepted[:, None], proposed, self.X)
        moved = torch.from_numpy(accepted).to(f.device)
        self.f, self._mean = f.where(moved, self.f), mean.where(moved, self._mean)
        self._deviation = deviation.where(moved, self._deviation)

    def _alternatives(self, column: int) -> tuple[ndarray, ndarray]:
        """Each point at other values of `column` (`n x width x d`), and which are feasible.

        A column with too many values offers its own and a few uniform ones, which is still exact.
        """
        domain, n = self._task.domain, len(self.X)
        grid, own = domain.grid, self.X[:, column, None]
        if grid.sizes[column] <= _MAX_ALTERNATIVES:
            values = np.tile(grid.values(np.arange(grid.sizes[column]), np.array(column)), (n, 1))
        else:
            values = grid.draw(np.full((n, _DRAWN_ALTERNATIVES), column), self._task.rng)
            values[:, :1] = own
            if domain.rules.checks and grid.is_real[column]:
                # An exact zero has weight of its own, and only the shared move leaves it.
                values = np.where(own == 0, own, values)
        options = self.X[:, None].repeat(values.shape[1], 1)
        options[:, :, column] = values
        is_feasible = domain.rules.hold(options.reshape(-1, grid.dim)).reshape(values.shape)
        return np.where(is_feasible[..., None], options, self.X[:, None]), is_feasible


def _categorical(log_weights: Tensor, dim: int) -> Tensor:
    """An index along `dim`, drawn by the Gumbel-max trick."""
    return (log_weights - torch.empty_like(log_weights).exponential_().log()).argmax(dim)
