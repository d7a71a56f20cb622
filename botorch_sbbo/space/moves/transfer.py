"""Moving along linear constraints."""

import numpy as np
from numpy import ndarray
from scipy.linalg import qr

from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.moves.base import Move, Proposal, pick
from botorch_sbbo.space.moves.site import SiteMove
from botorch_sbbo.space.rules import LinearRows

_MAX_PLANS = 256
_MAX_ENTRIES = 2**22
_TWO_LEADS_SHARE = 0.25


class TransferMove(Move):
    """Changes one or two columns, then solves for others so that linear rows keep their sums.

    A *plan* names the rows to keep (every equality, and at times one inequality) and the
    columns that follow. Plans are drawn before the chains run and never depend on the state, so
    the move is as symmetric as the change that leads it.
    """

    def __init__(
        self, grid: Grid, rows: LinearRows, lead: SiteMove, rng: np.random.Generator
    ) -> None:
        self._grid, self._lead = grid, lead
        weights = np.where(grid.sizes > 1, rows.weights, 0.0)
        self._coupled = np.flatnonzero(weights.any(0))
        equalities = weights[rows.is_equality & weights.any(1)]
        inequalities = weights[~rows.is_equality & weights.any(1)]
        depth = len(equalities) + bool(len(inequalities))
        n_plans = min(_MAX_PLANS, 8 * len(self._coupled), _MAX_ENTRIES // (depth * grid.dim) + 1)
        # Column j follows a change by `response[plan, j] @ change`; unused slots repeat slot 0.
        self._followers = np.zeros((n_plans, depth), int)
        self._response = np.zeros((n_plans, depth, grid.dim))
        self._is_used = np.zeros((n_plans, depth), bool)
        for plan in range(n_plans):
            kept = equalities
            if len(inequalities) and (not len(equalities) or rng.random() < 0.3):
                kept = np.concatenate([kept, pick(inequalities, 1, rng)])
            followers, response = self._draw_plan(kept, rng)
            slots = np.arange(depth)
            self._is_used[plan] = slots < len(followers)
            slots = np.where(self._is_used[plan], slots, 0)
            self._followers[plan], self._response[plan] = followers[slots], response[slots]

    def _draw_plan(self, kept: ndarray, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        """Random independent columns of `r x d` rows, and how each answers a change (`k x d`)."""
        kept = kept / np.abs(kept).max(1, keepdims=True)
        norms = np.linalg.norm(kept, axis=0)
        priority = rng.uniform(1, 100, len(norms))
        if rng.random() < 0.75:
            # A real follower can absorb any change; a discrete one must land on a level.
            priority[self._grid.is_real] *= 100
        triangle, order = qr(kept * priority / np.where(norms, norms, 1), mode="r", pivoting=True)
        followers = order[: (np.abs(np.diag(triangle)) > 1e-7).sum()]
        response = -np.linalg.lstsq(kept[:, followers], kept, rcond=None)[0]
        whole = np.round(response)
        return followers, np.where(np.abs(response - whole) < 1e-14, whole, response)

    def propose(
        self, X: ndarray, rng: np.random.Generator, columns: ndarray | None = None
    ) -> Proposal:
        grid, n = self._grid, len(X)
        leads = pick(self._coupled, n, rng) if columns is None else columns
        proposed, log_ratio, tuned = self._lead.propose(X, rng, leads)
        others = pick(self._coupled, n, rng)
        twice = np.flatnonzero((rng.random(n) < _TWO_LEADS_SHARE) & (others != leads))
        proposed[twice], second_ratio, _ = self._lead.propose(proposed[twice], rng, others[twice])
        log_ratio[twice] += second_ratio

        plans, rows = rng.integers(len(self._followers), size=n), np.arange(n)[:, None]
        followers, change = self._followers[plans], proposed - X
        old = X[rows, followers]
        shift = np.einsum("nkd,nd->nk", self._response[plans], change)
        new, lands = grid.snap(old + shift, followers)
        is_valid = lands.all(1) & ~change[rows, followers].any(1)
        # A follower may not enter or leave an atom: the reverse move could not undo that.
        is_valid &= ~(self._lead.has_atom[followers] & (shift != 0) & (old * new == 0)).any(1)
        # Nor could it undo a discrete follower's answer to a real, which would have to hit a level.
        is_stepped = (~grid.is_real[followers] & (new != old)).any(1)
        is_valid &= ~(is_stepped & change[:, grid.is_real].any(1))
        proposed[rows, followers] = new
        # A follower moves by translation, but its reference density on a log scale is 1 / x.
        is_log = grid.is_log[followers] & self._is_used[plans]
        log_ratio += np.log(np.where(is_log, old, 1.0) / np.where(is_log, new, 1.0)).sum(1)
        return Proposal(proposed, np.where(is_valid, log_ratio, -np.inf), tuned)
