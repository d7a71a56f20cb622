"""Comparing the points that chains visit with an exact law."""

import numpy as np


def total_variation(visited, points, probabilities):
    """The distance between the frequencies of `visited` rows and a law on `points`."""
    index = {tuple(row): i for i, row in enumerate(points.tolist())}
    counts = np.bincount([index[tuple(row)] for row in visited.tolist()], minlength=len(points))
    return 0.5 * np.abs(counts / len(visited) - probabilities).sum()
