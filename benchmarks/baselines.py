"""Optimisers without a model. Each yields the value of every evaluation, initial ones first."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.tasks import Task, levels_of
from botorch_sbbo import Real


def random_search(task: Task, seed: int, budget: int) -> Iterator[float]:
    rng = np.random.default_rng([seed, 3])
    yield from map(task.objective, task.initial_points(seed))
    while True:
        yield task.objective(task.random_point(rng))


def simulated_annealing(task: Task, seed: int, budget: int) -> Iterator[float]:
    """Cools geometrically from half the initial values' spread to a hundredth of it."""
    rng, points = np.random.default_rng([seed, 3]), task.initial_points(seed)
    values = [task.objective(point) for point in points]
    yield from values
    best = int(np.argmax(task.sign * np.array(values)))
    current, value = points[best], values[best]
    for temperature in (np.std(values) or 1.0) * np.geomspace(0.5, 0.01, budget):
        neighbours = _neighbours(task, current, rng)
        proposed = neighbours[rng.integers(len(neighbours))]
        yield (new := task.objective(proposed))
        if task.sign * (new - value) > temperature * math.log(rng.random()):
            current, value = proposed, new


def hill_climbing(task: Task, seed: int, budget: int) -> Iterator[float]:
    """Tries an unseen neighbour of the best point that still has one."""
    rng, seen = np.random.default_rng([seed, 3]), {}
    for point in task.initial_points(seed):
        seen[tuple(point.values())] = value = task.objective(point)
        yield value
    while True:
        # Among equal values the latest comes first, so that the climb drifts along plateaus.
        for key in sorted(seen, key=lambda key: task.sign * seen[key])[::-1]:
            around = _neighbours(task, dict(zip(task.space.names, key, strict=True)), rng)
            if unseen := [point for point in around if tuple(point.values()) not in seen]:
                break
        point = unseen[rng.integers(len(unseen))]
        seen[tuple(point.values())] = value = task.objective(point)
        yield value


def _neighbours(task: Task, point: dict, rng: np.random.Generator) -> list[dict]:
    neighbours = []
    for name, parameter in task.space.parameters.items():
        if isinstance(parameter, Real):
            step = 0.2 * (parameter.high - parameter.low) * rng.normal()
            values = [float(np.clip(point[name] + step, parameter.low, parameter.high))]
        else:
            values = list(levels_of(parameter))
        neighbours += [point | {name: value} for value in values if value != point[name]]
    return neighbours
