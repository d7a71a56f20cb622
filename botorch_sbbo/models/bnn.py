"""A Bayesian neural network, fitted by variational inference."""

import math
from typing import Self

import pyro
import torch
from pyro.distributions import LogNormal, Normal
from pyro.infer import SVI, TraceMeanField_ELBO
from pyro.optim import ClippedAdam
from torch import Tensor
from torch.linalg import cholesky, solve_triangular
from torch.nn.functional import pad

from botorch_sbbo.models.features import Features
from botorch_sbbo.models.options import check_counts
from botorch_sbbo.models.paths import PathSurrogate
from botorch_sbbo.space import Space

_HIDDEN_LAYERS = 3
_BIAS_SCALE = 0.3
_OUTPUT_SCALE = 2.0
_NOISE_PRIOR = math.log(0.15), 0.7
_MIN_NOISE_VARIANCE = 1e-4
_INITIAL_SPREAD = 0.1
_LEARNING_RATE = 0.05
_COLD_STEPS, _WARM_STEPS = 300, 50
_CHUNK_ENTRIES = 2**20


class BayesianNeuralNetwork(PathSurrogate):
    """A fully connected network with three tanh hidden layers and normal priors.

    Pyro's SVI fits independent normals to the hidden weights. The output layer is integrated out
    during the fit and then drawn exactly for each path, so that every path follows the data.

    Args:
        train_X: `n x d` points, encoded as by `space.encode`.
        train_Y: `n x 1` outcomes.
        train_Yvar: `n x 1` known noise variances, NaN where unknown.
        space: The parameters. Without it, columns are plain numeric features.
        width: The units in each hidden layer.
        num_paths: The number of posterior functions to keep.
        num_steps: The gradient steps. By default 300, or 50 after a warm start.
    """

    def __init__(
        self,
        train_X: Tensor,
        train_Y: Tensor,
        train_Yvar: Tensor | None = None,
        space: Space | None = None,
        *,
        width: int = 48,
        num_paths: int = 64,
        num_steps: int | None = None,
    ) -> None:
        super().__init__(train_X, train_Y, train_Yvar, space)
        check_counts(width=width, num_paths=num_paths, num_steps=num_steps)
        self.width, self.num_paths, self.num_steps = width, num_paths, num_steps
        self._features = features = Features(self.space, self.train_X)
        # Each parameter adds about 1 / d to the squared length of the input.
        levels = features.owners.bincount()[features.owners]
        self._input_centre = torch.where(features.is_indicator, 1 / levels, 0.5).double()
        self._input_scale = (2 - features.is_indicator.double()) / math.sqrt(train_X.shape[1])
        fan_ins = [features.width] + [width] * (_HIDDEN_LAYERS - 1)
        self._layer_sizes = [(fan_in + 1) * width for fan_in in fan_ins]

    def _fit(self, previous: Self | None) -> None:
        if previous is not None and previous.width == self.width:
            start, steps = previous._variational, _WARM_STEPS
        else:
            start, steps = self._cold_start(), _COLD_STEPS
        inputs = self._inputs(self.train_X)
        store = pyro.get_param_store()
        with store.scope(), pyro.validation_enabled(False):
            for name, value in start.items():
                store[name] = value.clone()
            elbo = TraceMeanField_ELBO(max_plate_nesting=0)
            svi = SVI(self._model, _guide, ClippedAdam({"lr": _LEARNING_RATE}), elbo)
            for _ in range(self.num_steps or steps):
                svi.step(inputs)
            self._variational: dict[str, Tensor] = {name: store[name].detach() for name in start}
        weights, noise_scale = _variational_family(self._variational)
        self._layers = self._unpack(weights.sample((self.num_paths,)))
        self._noise_scales = noise_scale.sample((self.num_paths,))
        self._outputs = torch.stack(
            [self._draw_output(inputs, path) for path in range(self.num_paths)]
        )

    def _cold_start(self) -> dict[str, Tensor]:
        weights = torch.randn(sum(self._layer_sizes), dtype=torch.float32)
        return {
            "weights_loc": weights,
            "weights_log_scale": torch.full_like(weights, math.log(_INITIAL_SPREAD)),
            "noise_loc": torch.tensor(_NOISE_PRIOR[0], dtype=torch.float64),
            "noise_log_scale": torch.tensor(math.log(_INITIAL_SPREAD), dtype=torch.float64),
        }

    def _model(self, inputs: Tensor) -> None:
        prior = Normal(inputs.new_zeros(sum(self._layer_sizes)), 1.0).to_event(1)
        weights = pyro.sample("weights", prior)
        noise_scale = pyro.sample("noise_scale", LogNormal(*self.train_Y.new_tensor(_NOISE_PRIOR)))
        noise = self._noise_variances(noise_scale)
        root = self._output_factor(self._basis(inputs, self._unpack(weights[None]))[0], noise)
        misfit = noise.log().sum() + root[-1, -1] ** 2
        pyro.factor("targets", -root.diagonal()[:-1].log().sum() - misfit / 2)

    def _output_factor(self, basis: Tensor, noise: Tensor) -> Tensor:
        """The Cholesky factor of the output layer's precision, bordered by the targets.

        Its last row holds the whitened mean, and its squared corner is one plus the misfit.
        """
        columns = torch.cat([basis, self._targets[:, None]], 1) * noise.rsqrt()[:, None]
        return cholesky(columns.T @ columns + torch.eye(columns.shape[1], dtype=torch.float64))

    def _draw_output(self, inputs: Tensor, path: int) -> Tensor:
        layers = [(matrix[path, None], bias[path, None]) for matrix, bias in self._layers]
        noise = self._noise_variances(self._noise_scales[path])
        root = self._output_factor(self._basis(inputs, layers)[0], noise)
        whitened = root[-1:, :-1] + torch.randn_like(root[-1:, :-1])
        return solve_triangular(root[:-1, :-1], whitened, upper=False, left=False).T

    def _noise_variances(self, noise_scale: Tensor) -> Tensor:
        known = self._known_noise
        return torch.where(known.isnan(), noise_scale**2, known) + _MIN_NOISE_VARIANCE

    def _inputs(self, X: Tensor) -> Tensor:
        return ((self._features(X) - self._input_centre) * self._input_scale).float()

    def _unpack(self, weights: Tensor) -> list[tuple[Tensor, Tensor]]:
        """The matrix and bias of each hidden layer, from `paths x k` standard normal weights."""
        layers = []
        for depth, flat in enumerate(weights.split(self._layer_sizes, dim=1)):
            rows = flat.unflatten(1, (-1, self.width))
            scale = self.width**-0.5 if depth else 1.0
            layers.append((scale * rows[:, 1:], _BIAS_SCALE * rows[:, :1]))
        return layers

    def _basis(self, inputs: Tensor, layers: list[tuple[Tensor, Tensor]]) -> Tensor:
        """What the standard normal output weights multiply (`paths x n x width + 1`)."""
        hidden = inputs.expand(len(layers[0][0]), -1, -1)
        for matrix, bias in layers:
            hidden = torch.baddbmm(bias, hidden, matrix).tanh_()
        return pad(hidden * (_OUTPUT_SCALE / math.sqrt(self.width)), (1, 0), value=1.0).double()

    def _paths(self, X: Tensor) -> Tensor:
        chunks = self._inputs(X).split(max(1, _CHUNK_ENTRIES // (self.num_paths * self.width)))
        values = [self._basis(chunk, self._layers) @ self._outputs for chunk in chunks]
        return torch.cat(values, 1)[..., 0]

    def _noise_variance(self) -> Tensor:
        return self._noise_scales**2 + _MIN_NOISE_VARIANCE


def _variational_family(params: dict[str, Tensor]) -> tuple[Normal, LogNormal]:
    """The distributions of the hidden weights and of the noise scale."""
    return (
        Normal(params["weights_loc"], params["weights_log_scale"].exp()),
        LogNormal(params["noise_loc"], params["noise_log_scale"].exp()),
    )


def _guide(inputs: Tensor) -> None:
    params = {name: pyro.param(name) for name in pyro.get_param_store().keys()}  # noqa: SIM118
    weights, noise_scale = _variational_family(params)
    pyro.sample("weights", weights.to_event(1))
    pyro.sample("noise_scale", noise_scale)
