"""Small experiments, run through the real `Client`."""

import numpy as np
import torch
from ax.api.client import Client
from ax.api.configs import ChoiceParameterConfig, RangeParameterConfig

from botorch_sbbo.ax import sbbo_strategy
from botorch_sbbo.models.features import Features
from botorch_sbbo.models.paths import PathSurrogate


class LinearPaths(PathSurrogate):
    """Bayesian linear regression that offers only draws, as the samplers do, but fits at once."""

    def _fit(self, previous):
        self.features = Features(self.space, self.train_X)
        design, noise = self._design(self.train_X), self._known_noise.nan_to_num(0.01)
        precision = design.T / noise @ design + torch.eye(design.shape[1])
        mean = torch.linalg.solve(precision, design.T @ (self._targets / noise))
        law = torch.distributions.MultivariateNormal(mean, precision_matrix=precision)
        self.weights = law.sample((32,))

    def _design(self, X):
        return torch.nn.functional.pad(self.features(X), (1, 0), value=1.0)

    def _noise_variance(self):
        return torch.tensor(0.01)

    def _paths(self, X):
        return self.weights @ self._design(X).T


def choice(name, values, ordered=False, **options):
    values = list(values)
    return ChoiceParameterConfig(
        name, values, type(values[0]).__name__, is_ordered=ordered, **options
    )


def span(name, low, high, **options):
    return RangeParameterConfig(name, (low, high), type(low).__name__, **options)


def bases(n=4):
    return [choice(f"x{i}", "ACGU") for i in range(n)]


def count(point, base="G"):
    return float(sum(value == base for value in point.values()))


def count_g(point):
    return {"y": count(point)}


def make_client(
    parameters=None,
    objective="y",
    *,
    constraints=None,
    outcome_constraints=None,
    random_seed=0,
    storage=None,
    strategy=None,
    **options,
):
    client = Client(storage_config=storage, random_seed=random_seed)
    client.configure_experiment(parameters or bases(), constraints, name="test")
    client.configure_optimization(objective, outcome_constraints)
    client.set_generation_strategy(strategy or sbbo_strategy(**options))
    return client


def run(client, evaluate, rounds, batch=1):
    """Suggest and complete trials. Returns their points."""
    points = []
    for _ in range(rounds):
        for index, point in client.get_next_trials(batch).items():
            client.complete_trial(index, evaluate(point))
            points.append(point)
    return points


def attach(client, evaluate, points):
    for point in points:
        client.complete_trial(client.attach_trial(point), evaluate(point))
    return points


def sequences(n, length=4):
    """Distinct random points of `bases(length)`."""
    codes = np.random.default_rng(0).choice(4**length, n, replace=False)
    return [{f"x{i}": "ACGU"[code // 4**i % 4] for i in range(length)} for code in codes]


def are_distinct(points):
    return len({frozenset(point.items()) for point in points}) == len(points)


def adapter_of(client):
    return client._generation_strategy.adapter


def last_node(client):
    return client.summarize()["generation_node"].iloc[-1]
