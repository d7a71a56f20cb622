"""The greedy finish of a search."""

import numpy as np
from numpy import ndarray
from scipy.optimize import Bounds, LinearConstraint, minimize

from botorch_sbbo.search.target import Target
from botorch_sbbo.search.task import SearchTask
from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.keys import row_keys

_CLIMBERS, _THOROUGH_CLIMBERS = 3, 16
_MAX_ROUNDS = 24
_MAX_NEIGHBOURS = 1024
_MOVES = 64
_LISTED_LEVELS = 32
# Steps along a long or real parameter, as shares of its range.
_STRIDES = np.array([sign * 0.4**k for k in range(8) for sign in (-1, 1)])
_FINALISTS = 32
_MIN_GAIN = 1e-4


def finish(task: SearchTask) -> ndarray:
    """Polish the best unseen points visited, and rank them by the caller's function (`n x d`)."""
    _polish(task, task.target, _THOROUGH_CLIMBERS if task.is_thorough else _CLIMBERS)
    if task.judge is not task.target and len(finalists := task.target.best_unseen(_FINALISTS)):
        # The caller's function gets dearer with every pending point, and the shortcut does not.
        task.judge.values(finalists[: max(_FINALISTS // (1 + task.n_pending), 2)])
        if not task.n_pending:
            _polish(task, task.judge, 1)
        return task.judge.best_unseen(_FINALISTS)
    return task.target.best_unseen(_FINALISTS)


def _polish(task: SearchTask, target: Target, n_climbers: int) -> None:
    _climb(task, target, n_climbers)
    if len(task.domain.continuous) and len(best := target.best_unseen(1)):
        _follow_gradient(task, target, best[0])


def _climb(task: SearchTask, target: Target, n_climbers: int) -> None:
    """Best-first search: look around the best unseen points until no new one takes the lead."""
    expanded: set[int] = set()
    lead = -np.inf
    for _ in range(_MAX_ROUNDS):
        X = target.best_unseen(n_climbers)
        X = X[[key not in expanded for key in row_keys(X).tolist()]]
        if not len(X):
            return
        expanded.update(row_keys(X).tolist())
        around = [_one_site_changes(task.domain.grid, x, task.rng) for x in X]
        neighbours = np.concatenate(around)
        neighbours = neighbours[task.domain.rules.hold(neighbours)]
        if task.domain.rules:
            moved = task.terrain.move.propose(X.repeat(_MOVES, 0), task.rng)
            neighbours = np.concatenate([neighbours, moved.X[moved.log_ratio > -np.inf]])
        target.values(neighbours)
        combined = _combine_gains(target, X[0], neighbours)
        target.values(combined[task.domain.rules.hold(combined)])
        previous, lead = lead, target.log_utility(target.best_unseen(1))[0]
        if lead < previous + _MIN_GAIN and len(task.domain.continuous):
            return


def _one_site_changes(grid: Grid, x: ndarray, rng: np.random.Generator) -> ndarray:
    """Points that differ from `x` in one column: at every level, or a ladder of steps (`n x d`)."""
    is_short = (grid.sizes <= _LISTED_LEVELS) | ~grid.is_ordered
    short, long = np.flatnonzero(is_short), np.flatnonzero(~is_short)
    counts = grid.sizes[short].astype(int)
    ranks = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    steps = np.outer(grid.last_position[long], _STRIDES)
    whole = np.c_[np.round(steps), np.broadcast_to([-2, -1, 1, 2], (len(long), 4))]
    fine: ndarray = np.c_[steps, steps[:, -4:] / 10]
    steps = np.where(grid.is_real[long, None], fine, whole)
    columns = np.r_[short.repeat(counts), long.repeat(steps.shape[1])]
    positions = np.r_[ranks, (grid.positions(x[long], long)[:, None] + steps).ravel()]
    values = grid.values(positions, columns)
    chosen = rng.permutation(np.flatnonzero(values != x[columns]))[:_MAX_NEIGHBOURS]
    points = np.tile(x, (len(chosen), 1))
    points[np.arange(len(chosen)), columns[chosen]] = values[chosen]
    return points


def _combine_gains(target: Target, x: ndarray, neighbours: ndarray) -> ndarray:
    """`x` with its best two, three and more single changes at once, to save rounds (`n x d`)."""
    singles = neighbours[(neighbours != x).sum(1) == 1]
    gains = target.log_utility(singles) - target.log_utility(x[None])
    singles = singles[np.argsort(-gains)[: (gains > 0).sum()]]
    columns = (singles != x).argmax(1)
    best_of_column = np.sort(np.unique(columns, return_index=True)[1])
    points = np.tile(x, (len(best_of_column), 1))
    for rank, row in enumerate(best_of_column):
        points[rank:, columns[row]] = singles[row, columns[row]]
    return points[1:]


def _follow_gradient(task: SearchTask, target: Target, x: ndarray) -> None:
    """Maximise over the real columns of `x` under the linear rows, if there is a gradient."""
    grid, rules, reals = task.domain.grid, task.domain.rules, task.domain.continuous
    reals = reals[x[reals] != 0] if rules.checks else reals
    start = target.gradient(x[None])
    if start is None or not start[1][0, reals].any():
        return
    slopes = grid.slopes(x[reals], reals)

    def point(step: ndarray) -> ndarray:
        moved = x.copy()
        moved[reals] = np.clip(x[reals] + slopes * step, grid.low[reals], grid.high[reals])
        return moved

    def loss(step: ndarray) -> tuple[float, ndarray]:
        value, gradient = target.gradient(point(step)[None]) or start
        return start[0][0] - value[0], -gradient[0, reals] * slopes

    rows, sums = rules.linear, rules.linear.weights @ x
    involved = rows.weights[:, reals].any(1)
    constraints = [
        LinearConstraint(
            rows.weights[kind][:, reals] * slopes,
            *(b[kind] - sums[kind] for b in (rows.lower, rows.upper)),
        )
        for kind in (involved & rows.is_equality, involved & ~rows.is_equality)
        if kind.any()
    ]
    result = minimize(
        loss,
        np.zeros(len(reals)),
        jac=True,
        method="SLSQP" if constraints else "L-BFGS-B",
        bounds=Bounds((grid.low - x)[reals] / slopes, (grid.high - x)[reals] / slopes),
        constraints=constraints,
        options={"maxiter": 25, "ftol": 1e-7},
    )
    # The solver cannot see the checks, so shorter steps are offered too.
    shares = (1, 1 - 1e-9, 0.99, 0.9, 0.7, 0.5, 0.25, 0.1)
    path = np.array([point(share * np.nan_to_num(result.x)) for share in shares])
    target.values(path[rules.hold(path)])
