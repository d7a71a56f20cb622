"""The horseshoe surrogate."""

import math
from typing import Self

import pandas as pd
import torch
from botorch.exceptions import InputDataError
from pyro.infer import MCMC, NUTS
from torch import Tensor

from botorch_sbbo._limits import check_limit
from botorch_sbbo.models.horseshoe.design import Design
from botorch_sbbo.models.horseshoe.kernel import ConjugateKernel, Sites
from botorch_sbbo.models.horseshoe.prior import MIN_NOISE_VARIANCE, horseshoe_model
from botorch_sbbo.models.horseshoe.summaries import diagnostics_table, effects_table
from botorch_sbbo.models.horseshoe.terms import Interactions, Terms
from botorch_sbbo.models.options import check_choice, check_counts
from botorch_sbbo.models.paths import PathSurrogate
from botorch_sbbo.space import Space

# The least and most sweeps, and the multiplications that they should stay within.
_WARM_SWEEPS = 8, 16, 2e9
_COLD_SWEEPS = 16, 256, 5e10
_NUTS_STEPS = 256
_MAX_NUTS_ENTRIES = 50_000_000
_DIAGNOSTIC_POINTS = 32


class HorseshoeRegression(PathSurrogate):
    """Linear regression on main effects and pairwise interactions, under a horseshoe prior.

    Each level of a category has an indicator, and each ordered parameter a piecewise linear
    effect of up to four pieces. Features of one parameter never interact.

    Args:
        train_X: `n x d` points, encoded as by `space.encode`.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances, NaN where unknown.
        space: The parameters. Without it, columns are plain numeric features named x0, x1, ...
        interactions: "all", "none", the greatest distance between two columns that interact, or
            a list of pairs of parameter names.
        inference: "conjugate", a blocked Gibbs sampler, or "nuts", which is far slower.
        num_paths: The number of posterior functions to keep.
        num_sweeps: The MCMC iterations that those come from. By default 256, or 16 for the
            conjugate sampler after a warm start; that sampler runs fewer if the data are large.
        warmup_steps: The iterations to discard first. By default none for the conjugate sampler
            after a warm start, and otherwise as many as the default `num_sweeps`.

    Example:
        >>> model = fit_surrogate(HorseshoeRegression(train_X, train_Y, space=space))
        >>> model.effects(top=5)
    """

    def __init__(
        self,
        train_X: Tensor,
        train_Y: Tensor,
        train_Yvar: Tensor | None = None,
        space: Space | None = None,
        *,
        interactions: Interactions = "all",
        inference: str = "conjugate",
        num_paths: int = 64,
        num_sweeps: int | None = None,
        warmup_steps: int | None = None,
    ) -> None:
        super().__init__(train_X, train_Y, train_Yvar, space)
        check_choice("inference", inference, ["conjugate", "nuts"])
        check_counts(4, num_paths=num_paths, num_sweeps=num_sweeps)
        check_counts(0, warmup_steps=warmup_steps)
        self.inference, self.num_paths = inference, num_paths
        self.num_sweeps, self.warmup_steps = num_sweeps, warmup_steps
        self._terms = Terms(self.space, self.train_X, interactions)
        if inference == "nuts":
            entries, advice = len(self._terms) * len(train_X), 'Use inference="conjugate".'
            check_limit(entries, _MAX_NUTS_ENTRIES, "coefficients times observations", advice)

    def effects(self, top: int | None = 20, level: float = 0.9) -> pd.DataFrame:
        """The strongest effects, in the units of the outcome, largest absolute mean first.

        A main effect is the change from turning a level or switch on, or from crossing a piece of
        an ordered parameter's range (`temp[2/4]` is the second quarter). An interaction is what
        two of these add when they occur together. Terms that are 0 in all the data are left out.

        Args:
            top: The most rows to return; None for all.
            level: The probability of the central credible interval.

        Returns:
            The columns "term", "kind" ("main" or "interaction"), "parameters" (a tuple of one or
            two names), "mean", "lower" and "upper".
        """
        self._check_fitted()
        check_counts(top=top)
        if not 0 < level < 1:
            raise InputDataError(f"`level` must be between 0 and 1, such as 0.9, not {level!r}.")
        order = self._coefficients.mean(1).abs().argsort(descending=True)
        indices = order[self._is_observed[order]][:top]
        draws = self._y_scale * self._coefficients[indices].double()
        return effects_table(self._terms, indices, draws, level)

    def diagnostics(self) -> pd.DataFrame:
        """Split R-hat ("r_hat") and effective sample size ("ess") of the last fit's chain.

        The rows cover predictions at new mixtures of the training points, the global scale and
        any inferred noise. Each kept sweep counts once, however many paths it gave.
        """
        self._check_fitted()
        n, d = self.train_X.shape
        generator = torch.Generator().manual_seed(0)
        X = self.train_X.gather(0, torch.randint(n, (_DIAGNOSTIC_POINTS, d), generator=generator))
        scales = {"global scale": self._global_scales}
        if self._known_noise.isnan().any():
            scales["noise scale"] = self._noise_scales
        step = self._paths_per_sweep
        return diagnostics_table(
            {name: chain[::step] for name, chain in scales.items()}, self._paths(X)[::step]
        )

    def _fit(self, previous: Self | None) -> None:
        design = Design(self._terms, self.train_X)
        if self.inference == "nuts":
            sites = self._run_nuts(design)
        else:
            start = previous._last if previous and previous._has_terms(self._terms) else None
            sites = self._run_conjugate(design, start)
        scales = sites["global_scale"][:, None] * sites["local_scales"]
        coefficients = (sites["weights"] * scales[:, None]).flatten(0, 1)
        self._paths_per_sweep = sites["weights"].shape[1]
        kept = torch.arange(self.num_paths)
        self._coefficients = coefficients[: self.num_paths].float().T.contiguous()
        self._intercepts = sites["intercept"].flatten()[kept]
        self._global_scales = sites["global_scale"][kept // self._paths_per_sweep]
        self._noise_scales = sites["noise_scale"][kept // self._paths_per_sweep]
        self._is_observed = design.mean_squares > 0
        self._last: Sites = {name: sites[name][-1].clone() for name in sites if "scale" in name}

    def _run_conjugate(self, design: Design, start: Sites | None) -> Sites:
        """Draws of each site; "weights" is `steps x draws x terms`."""
        sweeps = _default_sweeps(design, *(_COLD_SWEEPS if start is None else _WARM_SWEEPS))
        sweeps, warmup = self._lengths(sweeps, sweeps if start is None else 0)
        kernel = ConjugateKernel(max(1, self.num_paths // sweeps), max(1, sweeps // self.num_paths))
        mcmc = MCMC(
            kernel,
            num_samples=math.ceil(self.num_paths / kernel.draws),
            warmup_steps=math.ceil(warmup / kernel.thinning),
            initial_params=start,
            disable_progbar=True,
        )
        mcmc.run(design, self._known_noise, self._targets)
        return mcmc.get_samples()

    def _run_nuts(self, design: Design) -> Sites:
        sweeps, warmup = self._lengths(_NUTS_STEPS, _NUTS_STEPS)
        thinning = max(1, sweeps // self.num_paths)
        kernel = NUTS(horseshoe_model, max_plate_nesting=1, max_tree_depth=8)
        mcmc = MCMC(kernel, thinning * self.num_paths, warmup, disable_progbar=True)
        mcmc.run(design.rows().double(), self._known_noise, self._targets)
        sites = {name: draws[::thinning].detach() for name, draws in mcmc.get_samples().items()}
        return sites | {"weights": sites["weights"][:, None]}

    def _lengths(self, sweeps: int, warmup: int) -> tuple[int, int]:
        """The user's numbers of kept and discarded iterations, or else the given defaults."""
        return self.num_sweeps or sweeps, warmup if self.warmup_steps is None else self.warmup_steps

    def _has_terms(self, terms: Terms) -> bool:
        return self._terms.left.equal(terms.left) and self._terms.right.equal(terms.right)

    def _paths(self, X: Tensor) -> Tensor:
        return self._terms.weighted_sum(X, self._coefficients).T + self._intercepts[:, None]

    def _noise_variance(self) -> Tensor:
        return self._noise_scales**2 + MIN_NOISE_VARIANCE


def _default_sweeps(design: Design, least: int, most: int, budget: float) -> int:
    """A power of two, so that every sweep gives as many paths."""
    size = min(design.n_terms, design.n_points)
    work = size**2 * (design.n_terms + size)
    return int(min(max(2 ** math.floor(math.log2(budget / work)), least), most))
