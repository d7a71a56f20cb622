"""Random feasible points: by rejection where that works, else by a solver and a random walk."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from botorch_sbbo.exceptions import NoFeasiblePointError
from botorch_sbbo.space.domain import MAX_LISTED, infeasible_error
from botorch_sbbo.space.enumeration import list_feasible
from botorch_sbbo.space.grid import Grid
from botorch_sbbo.space.keys import first_occurrences, row_keys
from botorch_sbbo.space.moves import feasible_move
from botorch_sbbo.space.rules import Rules
from botorch_sbbo.space.solver import LinearSolver

_TRIES = 2048
_REJECTION_ROUNDS = 24
_SOLVES = 4
_WALKERS = 64
_DESCENT_STEPS = 600


def sample_feasible(
    grid: Grid, rules: Rules, n: int, rng: np.random.Generator, known: ndarray
) -> ndarray:
    """`n x d` feasible points. `known` (`m x d`) may hold feasible points to start from."""
    if not rules:
        return grid.sample(n, rng)
    accepted = _by_rejection(grid, rules, n, rng)
    if len(accepted) >= n:
        return accepted[:n]
    if (everything := list_feasible(grid, rules, 4 * _TRIES)) is not None:
        return _choose(everything, n, rng)

    snapped, is_allowed = grid.snap(known)
    known = snapped[is_allowed.all(1)]
    seeds = np.concatenate([accepted, rng.permutation(known[rules.hold(known)])[:_WALKERS]])
    relaxed = _meet_linear_rows(grid, rules, rng)
    passed = relaxed[rules.hold(relaxed)]
    seeds = np.concatenate([seeds, passed])
    # Where ordinary points pass the checks, favouring exact zeros would only skew the sample.
    seeks_zeros = not len(accepted) and len(passed) <= len(relaxed) // 20
    if rules.checks and not len(accepted):
        guesses = np.concatenate(list(_patterns(grid, rng)))
        if not len(seeds) and not rules.hold(guesses).any() and rules.linear.weights.any():
            guesses = LinearSolver(grid, rules.linear).near(rng.permutation(guesses)[:_WALKERS])
        seeds = np.concatenate([seeds, rng.permutation(guesses[rules.hold(guesses)])[:_WALKERS]])
    if not len(seeds):
        if (everything := list_feasible(grid, rules, MAX_LISTED)) is not None:
            return _choose(everything, n, rng)
        seeds = _descend(grid, rules, relaxed, rng)
    if not len(seeds):
        raise NoFeasiblePointError(
            "The space looks infeasible: no point that satisfies its constraints was found. If "
            "one exists, supply it as an observation, or restate the constraints as Linear, as "
            "several small predicates, or as a Batched margin."
        )
    return _spread(grid, rules, seeds, n, rng, seeks_zeros)


def _choose(everything: ndarray, n: int, rng: np.random.Generator) -> ndarray:
    if not len(everything):
        raise infeasible_error()
    return everything[np.resize(rng.permutation(len(everything)), n)]


def _by_rejection(grid: Grid, rules: Rules, n: int, rng: np.random.Generator) -> ndarray:
    """Uniform feasible points, for as long as the yield promises `n` of them."""
    accepted = np.empty((0, grid.dim))
    for done in range(1, _REJECTION_ROUNDS + 1):
        drawn = grid.sample(_TRIES, rng)
        accepted = np.concatenate([accepted, drawn[rules.hold(drawn)]])
        if len(accepted) >= n or len(accepted) * _REJECTION_ROUNDS < n * done:
            break
    return accepted


def _meet_linear_rows(grid: Grid, rules: Rules, rng: np.random.Generator) -> ndarray:
    """Spread-out points that meet the linear rows, whatever the checks say of them."""
    rows = rules.linear
    if not rows.weights.any():
        if not rows.hold(grid.low[None]).all():
            raise infeasible_error()
        return grid.sample(_WALKERS, rng)
    solver = LinearSolver(grid, rows)
    solved = solver.near(grid.sample(_SOLVES, rng))
    if not len(solved):
        return solved
    walked = _walk(grid, Rules(rows), _choose(solved, _WALKERS, rng), rng, steps=8)
    coupled = np.ascontiguousarray(walked[:, rows.weights.any(0)])
    if len(np.unique(row_keys(coupled))) < _WALKERS // 4:
        # The moves barely connect this set, so variety has to come from the solver.
        solved = np.concatenate([walked, solver.near(grid.sample(_WALKERS // 2, rng))])
        return solved[first_occurrences(row_keys(solved))]
    return _spread(grid, Rules(rows), walked, _TRIES // 4, rng) if rules.checks else walked


def _patterns(grid: Grid, rng: np.random.Generator) -> Iterator[ndarray]:
    """Points of the shapes that tight predicates tend to ask for."""
    n = 256
    share = rng.random((n, 1)) ** 3
    for anchor in (grid.snap(np.zeros(grid.dim))[0], grid.low, grid.high):
        yield np.where(rng.random((n, grid.dim)) < share, grid.sample(n, rng), anchor)
    rising, falling, equal, distinct = (grid.sample(n // 4, rng) for _ in range(4))
    for group in grid.twins:
        rising[:, group] = np.sort(rising[:, group])
        falling[:, group] = np.sort(falling[:, group])[:, ::-1]
        equal[:, group] = equal[:, group[:1]]
        if (size := grid.sizes[group[0]]) <= _TRIES:
            ranks = rng.random((len(distinct), int(size))).argsort(1)
            distinct[:, group] = grid.values(ranks[:, np.arange(len(group)) % int(size)], group)
    yield from (rising, falling, equal, distinct)


def _descend(grid: Grid, rules: Rules, X: ndarray, rng: np.random.Generator) -> ndarray:
    """Feasible points reached by lowering the checks' violation from `X`; maybe none."""
    if not len(X):
        return X

    def violation(points: ndarray) -> ndarray:
        # As in `Rules.hold`, a check may rely on those before it, which therefore count most.
        total, is_open = np.zeros(len(points)), np.ones(len(points), bool)
        for check in rules.checks:
            total[~is_open] += 1e3
            if is_open.any():
                total[is_open] = np.log1p(check(points[is_open]))
            is_open = total == 0
        return total

    X = _choose(X, _WALKERS, rng)
    move, current = feasible_move(grid, Rules(rules.linear), X, rng), violation(X)
    for _ in range(_DESCENT_STEPS):
        proposed = move.propose(X, rng).X
        value = violation(proposed)
        is_better = value <= current
        X[is_better], current[is_better] = proposed[is_better], value[is_better]
        if (current == 0).sum() >= _WALKERS // 4:
            break
    return X[current == 0]


def _spread(
    grid: Grid,
    rules: Rules,
    seeds: ndarray,
    n: int,
    rng: np.random.Generator,
    seeks_zeros: bool = False,
) -> ndarray:
    """`n` points from a random walk that starts at `seeds` and branches once it has mixed."""
    X = _choose(seeds, min(n, _WALKERS), rng)
    X = _walk(grid, rules, X, rng, min(20 + 2 * grid.dim, 200), seeks_zeros)
    return X if n == len(X) else _walk(grid, rules, _choose(X, n, rng), rng, 8, seeks_zeros)


def _walk(
    grid: Grid,
    rules: Rules,
    X: ndarray,
    rng: np.random.Generator,
    steps: int,
    seeks_zeros: bool = False,
) -> ndarray:
    """Metropolis-Hastings steps whose target is uniform on the feasible set."""
    move = feasible_move(grid, rules, X, rng, seeks_zeros=seeks_zeros)
    for _ in range(steps):
        proposal = move.propose(X, rng)
        X = np.where((np.log(rng.random(len(X))) < proposal.log_ratio)[:, None], proposal.X, X)
    return X
