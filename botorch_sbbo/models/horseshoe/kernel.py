"""A blocked Gibbs sampler for `horseshoe_model`."""

import math

import torch
from pyro.infer.mcmc.mcmc_kernel import MCMCKernel
from torch import Tensor

from botorch_sbbo.models.horseshoe.conditional import (
    Conditional,
    DualConditional,
    Factored,
    PrimalConditional,
)
from botorch_sbbo.models.horseshoe.design import Design
from botorch_sbbo.models.horseshoe.prior import NOISE_PRIOR_SCALE, global_scale_prior

Sites = dict[str, Tensor]

_SLICE_STEPS = 3


class ConjugateKernel(MCMCKernel):
    """Samples the sites of `horseshoe_model` without gradients.

    A sweep moves the global and noise scales by Metropolis steps with the coefficients integrated
    out (Johndrow et al. 2020), draws all coefficients at once, and slice samples the local scales.
    Run it as `MCMC(kernel, ...).run(design, known_noise, targets)`.

    Args:
        draws: The leading dimension of the sites "intercept" and "weights". Further draws for
            the same scales cost little next to the first.
        thinning: The number of sweeps in a step.
    """

    def __init__(self, draws: int = 1, thinning: int = 1) -> None:
        self.draws, self.thinning = draws, thinning
        self.transforms: dict = {}
        self._start: Sites = {}

    def setup(
        self, warmup_steps: int, design: Design, known_noise: Tensor, targets: Tensor
    ) -> None:
        form = PrimalConditional if design.n_terms < design.n_points else DualConditional
        self._conditional: Conditional = form(design, known_noise, targets)
        self._is_main = design.is_main
        self._global_prior_scale = global_scale_prior(design.n_terms).scale.item()
        self._is_noise_known = not known_noise.isnan().any()

    def cleanup(self) -> None:
        self.__dict__.pop("_conditional", None)

    @property
    def initial_params(self) -> Sites:
        """The scales that were set, or typical ones, with coefficients drawn given them."""
        global_scale = min(self._global_prior_scale, 10 / len(self._is_main))
        # Main effects start wide, or the many pairs that overlap them are slow to give way.
        main_scale = self._is_main.sum().double().rsqrt() / global_scale
        start = self._start or {
            "global_scale": main_scale.new_tensor(global_scale),
            "noise_scale": main_scale.new_tensor(NOISE_PRIOR_SCALE),
            "local_scales": main_scale.where(self._is_main, 1.0),
        }
        return self._update_given(start["local_scales"], start)

    @initial_params.setter
    def initial_params(self, params: Sites) -> None:
        self._start = params

    def sample(self, params: Sites) -> Sites:
        for _ in range(self.thinning):
            local_scales = _update_local_scales(params["local_scales"], params["weights"][0])
            params = self._update_given(local_scales, params)
        return params

    def _update_given(self, local_scales: Tensor, params: Sites) -> Sites:
        conditional = self._conditional
        conditional.set_local_scales(local_scales, params["global_scale"])
        state = conditional.factor(params["global_scale"], params["noise_scale"])
        while state.log_evidence == -math.inf:
            # A start from other data can be too wide for float64 to factor.
            conditional.set_local_scales(local_scales, state.global_scale / 10)
            state = conditional.factor(state.global_scale / 10, state.noise_scale)
        state = self._metropolis(state, _random_factor() * state.global_scale, state.noise_scale)
        if not self._is_noise_known:
            noise_scale = _random_factor() * state.noise_scale
            state = self._metropolis(state, state.global_scale, noise_scale)
        intercept, weights = conditional.draw(state, self.draws)
        return {
            "global_scale": state.global_scale,
            "noise_scale": state.noise_scale,
            "local_scales": local_scales,
            "intercept": intercept,
            "weights": weights,
        }

    def _metropolis(self, state: Factored, global_scale: Tensor, noise_scale: Tensor) -> Factored:
        proposal = self._conditional.factor(global_scale, noise_scale)
        log_ratio = self._log_density(proposal) - self._log_density(state)
        return proposal if torch.rand(()).log() < log_ratio else state

    def _log_density(self, state: Factored) -> float:
        """The posterior density of the logarithms of the two scales, up to a constant."""
        global_scale, noise_scale = state.global_scale.item(), state.noise_scale.item()
        return (
            state.log_evidence
            + math.log(global_scale * noise_scale)
            - math.log1p((global_scale / self._global_prior_scale) ** 2)
            - (noise_scale / NOISE_PRIOR_SCALE) ** 2 / 2
        )


def _random_factor() -> float:
    """A symmetric step on the log scale, of random size so that some suit any amount of data."""
    size = 2.0 * 0.05 ** torch.rand(()).item()
    return math.exp(size * torch.randn(()).item())


def _update_local_scales(scales: Tensor, weights: Tensor) -> Tensor:
    """Slice sample the precisions, whose density is `exp(-rate * precision) / (1 + precision)`."""
    rate = ((scales * weights).square() / 2).clamp_min(1e-100)
    precision = scales**-2
    for height, quantile in torch.rand(_SLICE_STEPS, 2, len(scales), dtype=torch.float64):
        bound = (precision + height) / (1 - height)
        precision = -torch.log1p(quantile * torch.expm1(-rate * bound)) / rate
    return precision.clamp(1e-30, 1e30).rsqrt()
