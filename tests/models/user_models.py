"""Small models of the kind that users bring to the adapters."""

from functools import partial

import numpy as np
import pyro
import torch
from pyro.distributions import Normal


def squash(X):
    return X / (1 + abs(X))


def linear_posterior(X, Y, Yvar=None):
    """The mean and covariance root of a linear model's weights, with the intercept first."""
    scale = Y.std() or abs(Y.mean()) or 1.0
    noise = np.full(len(Y), np.nan) if Yvar is None else Yvar / scale**2
    noise = np.nan_to_num(noise, nan=0.05) + 1e-3
    design = np.c_[np.ones(len(X)), squash(X)]
    covariance = np.linalg.inv(design.T / noise @ design + np.eye(design.shape[1]) / 25)
    mean = covariance @ (design.T / noise) @ (Y - Y.mean())
    mean[0] += Y.mean()
    return mean, scale * np.linalg.cholesky(covariance)


def draw_linear(mean, root, X, num_draws):
    weights = mean + np.random.randn(num_draws, len(mean)) @ root.T
    return weights[:, :1] + weights[:, 1:] @ squash(X).T


def fit_numpy(X, Y, Yvar):
    return partial(draw_linear, *linear_posterior(X, Y, Yvar))


def pyro_linear(X, Y=None):
    weights = pyro.sample("weights", Normal(torch.zeros(X.shape[1] + 1), 5.0).to_event(1))
    values = weights[0] + squash(X) @ weights[1:]
    with pyro.plate("points", len(X)):
        pyro.sample("Y", Normal(values, 0.2), obs=Y)
    return values


def fit_pyro(X, Y, Yvar):
    Yvar = None if Yvar is None else Yvar.double().numpy()
    mean, root = linear_posterior(X.double().numpy(), Y.double().numpy(), Yvar)
    return {"weights": mean + np.random.randn(64, len(mean)) @ root.T}
