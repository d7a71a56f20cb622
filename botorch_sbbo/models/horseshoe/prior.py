"""The horseshoe regression as a Pyro model."""

import pyro
import torch
from pyro.distributions import HalfCauchy, HalfNormal, Normal
from torch import Tensor

# Noise-free data would drive the noise to 0, where the covariance is singular and chains freeze.
MIN_NOISE_VARIANCE = 1e-4
INTERCEPT_SCALE = 2.0
NOISE_PRIOR_SCALE = 0.5


def global_scale_prior(n_terms: int) -> HalfCauchy:
    """The more terms there are, the smaller each is expected to be."""
    return HalfCauchy(torch.tensor(n_terms**-0.5, dtype=torch.float64))


def noise_scale_prior() -> HalfNormal:
    return HalfNormal(torch.tensor(NOISE_PRIOR_SCALE, dtype=torch.float64))


def noise_variances(noise_scale: Tensor, known_noise: Tensor) -> Tensor:
    """The variance of each observation: `known_noise`, or the inferred one where that is NaN."""
    return torch.where(known_noise.isnan(), noise_scale**2, known_noise) + MIN_NOISE_VARIANCE


def horseshoe_model(design: Tensor, known_noise: Tensor, targets: Tensor | None = None) -> Tensor:
    """A linear model whose coefficients are `global_scale * local_scales * weights`.

    Args:
        design: The `terms x n` float64 values of the terms.
        known_noise: `n` noise variances, NaN where unknown.
        targets: `n` standardised outcomes, or None to draw from the prior.

    Returns:
        The `n` function values.
    """
    zero, one = design.new_zeros(()), design.new_ones(())
    intercept = pyro.sample("intercept", Normal(zero, INTERCEPT_SCALE))
    global_scale = pyro.sample("global_scale", global_scale_prior(len(design)))
    noise_scale = pyro.sample("noise_scale", noise_scale_prior())
    with pyro.plate("terms", len(design)):
        local_scales = pyro.sample("local_scales", HalfCauchy(one))
        weights = pyro.sample("weights", Normal(zero, one))
    values = intercept + (global_scale * local_scales * weights) @ design
    with pyro.plate("points", design.shape[1]):
        noise = noise_variances(noise_scale, known_noise).sqrt()
        pyro.sample("targets", Normal(values, noise), obs=targets)
    return values
