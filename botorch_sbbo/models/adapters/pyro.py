"""A surrogate from a Pyro model."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, Self

import pyro
import torch
from botorch.exceptions import InputDataError
from pyro import poutine
from pyro.poutine.util import prune_subsample_sites
from torch import Tensor

from botorch_sbbo._random import seeded
from botorch_sbbo.models.adapters.base import Adapter, call_fit, check_one_given
from botorch_sbbo.models.options import check_counts
from botorch_sbbo.space import Space

Draws = Mapping[str, Tensor]


class PyroSurrogate(Adapter):
    """Makes a BoTorch model of a Pyro model and its posterior.

    The model is called as `model(X, Y)` with `n x d` encoded points and `n` outcomes in their own
    units, and with `Y=None` to predict. It is written for one draw: it needs no batch dimensions.
    While it runs, torch's default dtype is that of `train_X`.

    Args:
        train_X: `n x d` points, encoded as by `space.encode`.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances, NaN where unknown.
        space: The parameters.
        model: The Pyro model. It returns the `n` values of the function, without noise.
        site: The name of a `pyro.deterministic` site that holds them, if it does not return them.
        draws: Posterior draws of every latent site, as from `MCMC.get_samples()`.
        guide: Instead of `draws`, a trained guide.
        fit: Instead of either, a function of `X` and `Y` that returns one of them. It runs with an
            empty parameter store. If it has a parameter `Yvar` it gets the `n` noise variances or
            None, and if it has one named `previous`, the warm start's draws or None.
        num_paths: The most posterior draws to keep.

    Example:
        >>> def fit(X, Y):
        ...     mcmc = MCMC(NUTS(model), 128)
        ...     mcmc.run(X, Y)
        ...     return mcmc.get_samples()
        >>> campaign = Campaign(space, surrogate=partial(PyroSurrogate, model=model, fit=fit))
    """

    _batch_advice = (
        "The model must give the function's values without observation noise, each from its own "
        "row of X and the latent sites alone. Do not scale X by statistics of the batch."
    )

    def __init__(
        self,
        train_X: Tensor,
        train_Y: Tensor,
        train_Yvar: Tensor | None = None,
        space: Space | None = None,
        *,
        model: Callable[..., Any],
        site: str | None = None,
        draws: Draws | None = None,
        guide: Callable[..., Any] | None = None,
        fit: Callable[..., Any] | None = None,
        num_paths: int = 128,
    ) -> None:
        super().__init__(train_X, train_Y, train_Yvar, space)
        check_one_given(draws=draws, guide=guide, fit=fit)
        check_counts(num_paths=num_paths)
        self.site, self.num_paths = site, num_paths
        # In a dict, so that a PyroModule does not become a submodule whose dtype others change.
        self._given: dict[str, Any] = {
            "model": model,
            "fit": fit,
            "posterior": guide if draws is None else draws,
        }

    def _prepare(self, previous: Self | None) -> None:
        X, Y = (t.to(self.input_dtype, copy=True) for t in (self.train_X, self.train_Y[:, 0]))
        store, fit = pyro.get_param_store(), self._given["fit"]
        with store.scope(None if fit else store.get_state()), _default_dtype(self.input_dtype):
            posterior = self._given["posterior"]
            if fit is not None:
                Yvar = None if self.train_Yvar is None else self.train_Yvar[:, 0].to(Y, copy=True)
                earlier = None if previous is None else deepcopy(previous._latents)
                posterior = call_fit(fit, X, Y, Yvar=Yvar, previous=earlier)
            with torch.no_grad():
                trace = prune_subsample_sites(poutine.trace(self._given["model"]).get_trace(X, Y))
                self._latents: dict[str, Tensor] = self._kept_draws(posterior, trace, X, Y)
                self._params = {name: pyro.param(name).clone() for name in trace.param_nodes}
        self._is_vectorised = False
        with torch.no_grad():
            looped = self._draws(self.train_X[:2])
            self._is_vectorised = True
            try:
                vectorised = self._draws(self.train_X[:2])
            except (RuntimeError, ValueError, TypeError):
                # `vmap` cannot follow a model that branches on its draws. The loop is only slower.
                self._is_vectorised = False
            else:
                self._is_vectorised = torch.allclose(vectorised, looped, atol=1e-5 * self._y_scale)

    def _kept_draws(self, posterior: Any, trace: Any, X: Tensor, Y: Tensor) -> dict[str, Tensor]:
        """Up to `num_paths` evenly spaced draws of each latent site in the model's `trace`."""
        names = trace.stochastic_nodes
        if callable(posterior):
            runs = [poutine.trace(posterior).get_trace(X, Y) for _ in range(self.num_paths)]
            posterior = {
                name: torch.stack([run.nodes[name]["value"] for run in runs])
                for name in names
                if name in runs[0]
            }
        if not isinstance(posterior, Mapping):
            raise InputDataError(
                "The posterior must be a dict of draws, as from `mcmc.get_samples()`, or a guide, "
                f"not {type(posterior).__name__}."
            )
        missing = [name for name in names if name not in posterior]
        if missing or not names:
            raise InputDataError(
                f"The model's latent sites are {names}, and the posterior lacks {missing}. There "
                "must be at least one, with draws of each; the outcomes' site needs `obs=Y`."
            )
        given = {name: torch.as_tensor(posterior[name]).detach() for name in names}
        count = len(torch.atleast_1d(given[names[0]]))
        rows = torch.linspace(0, count - 1, min(count, self.num_paths)).round().long()
        kept = {}
        for name, draws in given.items():
            shape = trace.nodes[name]["value"].shape
            if not count or draws.shape[:1] != (count,) or draws[0].numel() != shape.numel():
                raise InputDataError(
                    f"The draws of '{name}' must have shape {(count, *shape)}, not "
                    f"{tuple(draws.shape)}. Merge all chains into the first dimension."
                )
            dtype = self.input_dtype if draws.is_floating_point() else draws.dtype
            kept[name] = draws[rows].reshape(len(rows), *shape).to(dtype)
        return kept

    def _draws(self, X: Tensor) -> Tensor:
        count = len(next(iter(self._latents.values())))
        if not len(X):
            return X.new_empty(count, 0)
        with (
            seeded(self._seed),
            pyro.get_param_store().scope(),
            pyro.validation_enabled(False),
            _default_dtype(self.input_dtype),
            torch.set_grad_enabled(X.requires_grad),
        ):
            if self._is_vectorised:
                batched = torch.vmap(self._values, in_dims=(0, None), randomness="same")
                return batched(self._latents, X).double()
            paths = (
                {name: draws[i] for name, draws in self._latents.items()} for i in range(count)
            )
            return torch.stack([self._values(latents, X) for latents in paths]).double()

    def _values(self, latents: Draws, X: Tensor) -> Tensor:
        """The function at `n x d` points for one draw (`n`)."""
        model = poutine.condition(self._given["model"], data=dict(latents))
        model = poutine.substitute(model, data=self._params) if self._params else model
        nodes = poutine.trace(model).get_trace(X.to(self.input_dtype, copy=True), None).nodes
        values = nodes.get(self.site or "_RETURN", {}).get("value")
        if not isinstance(values, Tensor) or values.shape not in ((len(X),), (len(X), 1)):
            found = tuple(values.shape) if isinstance(values, Tensor) else values
            source = f"The site '{self.site}'" if self.site else "What the model returns"
            raise InputDataError(
                f"{source} must be a tensor with the function's value at each of the {len(X)} "
                f"points, not {found}. Return it, or name its `pyro.deterministic` with `site=`."
            )
        return values.reshape(len(X))


@contextmanager
def _default_dtype(dtype: torch.dtype) -> Iterator[None]:
    """Make priors such as `Normal(0.0, 1.0)` match the data."""
    before = torch.get_default_dtype()
    torch.set_default_dtype(dtype)
    try:
        yield
    finally:
        torch.set_default_dtype(before)
