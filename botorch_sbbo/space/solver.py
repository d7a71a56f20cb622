"""Feasible points of linear constraints from a mixed-integer solver."""

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from botorch_sbbo.space.domain import infeasible_error
from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.parameters import Ordinal
from botorch_sbbo.space.rules import LinearRows

_INFEASIBLE = 2
_SECONDS_A_SOLVE = 10.0


class LinearSolver:
    """Finds a point that meets `rows` near a given one, so that its answers are spread out.

    The constrained columns are `offset + expand @ variables`: one integer variable for evenly
    spaced levels, one in [0, 1] for a real, and one switch a level for uneven levels.
    """

    def __init__(self, grid: Grid, rows: LinearRows) -> None:
        self._grid, self._rows = grid, rows
        self._columns = columns = np.flatnonzero(rows.weights.any(0))
        blocks = [_variables(grid, column) for column in columns.tolist()]
        self._expand = sparse.block_diag([steps[None] for steps, _ in blocks], format="csr")
        counts = np.array([len(steps) for steps, _ in blocks])
        self._offset = grid.low[columns]
        self._span = np.where(grid.sizes > 1, grid.high - grid.low, 1.0)[columns]
        n = len(columns)
        self._cost = np.r_[np.zeros(counts.sum()), np.ones(n)]
        self._is_integer = np.r_[np.repeat(~grid.is_real[columns], counts), np.zeros(n)]
        self._bounds = Bounds(0, np.r_[np.repeat([top for _, top in blocks], counts), np.ones(n)])

        weights = rows.weights[:, columns] @ self._expand
        # The solver's tolerances are absolute, so each row is brought to unit size.
        scale = np.abs(weights).max(1)
        scale[scale == 0] = 1.0
        shift = rows.weights[:, columns] @ self._offset
        slack = rows.slack(np.maximum(np.abs(grid.low), np.abs(grid.high)))
        slack[rows.weights[:, grid.is_real].any(1)] = 0.0
        switches = sparse.block_diag([np.full((1, count), float(count > 1)) for count in counts])
        self._fixed_rows = [
            LinearConstraint(
                np.c_[weights / scale[:, None], np.zeros((len(rows), n))],
                (rows.lower - slack - shift) / scale,
                (rows.upper + slack - shift) / scale,
            ),
            LinearConstraint(sparse.hstack([switches, sparse.csr_matrix((n, n))]), 0, 1),
        ]
        unit = sparse.diags(1 / self._span) @ self._expand
        self._distance = sparse.bmat([[unit, -sparse.eye(n)], [-unit, -sparse.eye(n)]])

    def near(self, targets: ndarray) -> ndarray:
        """A feasible point near each of `n x d` targets; fewer if the solver gives up.

        Raises:
            InfeasibleSpaceError: If the solver proves that there is no such point.
        """
        points = targets.copy()
        for index, point in enumerate(points):
            goal = (point[self._columns] - self._offset) / self._span
            result = milp(
                self._cost,
                integrality=self._is_integer,
                bounds=self._bounds,
                constraints=[
                    *self._fixed_rows,
                    LinearConstraint(self._distance, ub=np.r_[goal, -goal]),
                ],
                options={"mip_rel_gap": 0.9, "time_limit": _SECONDS_A_SOLVE},
            )
            if result.status == _INFEASIBLE:
                raise infeasible_error()
            if result.x is None:
                points = points[:index]
                break
            variables = np.where(self._is_integer, np.round(result.x), result.x)
            values = self._offset + self._expand @ variables[: self._expand.shape[1]]
            point[self._columns] = self._grid.snap(values, self._columns)[0]
            self._settle(point)
        return points[self._rows.hold(points)]

    def _settle(self, point: ndarray) -> None:
        """Let the real columns of `point` absorb what the solver's loose tolerance left over."""
        grid, rows = self._grid, self._rows
        sums = rows.weights @ point
        gaps = np.clip(sums, rows.lower, rows.upper) - sums
        if grid.is_real.any() and not rows.hold(point[None])[0]:
            room = grid.is_real * np.minimum(point - grid.low, grid.high - point)
            is_active = rows.is_equality | (gaps != 0)
            shares = np.linalg.lstsq(rows.weights[is_active] * room, gaps[is_active])[0]
            point += room * np.clip(shares, -1, 1)


def _variables(grid: Grid, column: int) -> tuple[ndarray, float]:
    """What a unit of each of a column's variables adds to its lowest value, and their top."""
    parameter = grid.parameters[column]
    span, last = grid.high[column] - grid.low[column], grid.last_position[column]
    step = span / max(last, 1)
    if isinstance(parameter, Ordinal):
        levels = np.array(parameter.levels, float)
        if not np.allclose(np.diff(levels), step, rtol=1e-9, atol=0):
            return levels[1:] - levels[0], 1.0
    return np.array([step]), last
