"""Surrogates whose posterior is a set of sampled functions."""

from abc import abstractmethod

import torch
from botorch.posteriors import Posterior
from botorch.sampling import MCSampler, SobolQMCNormalSampler
from botorch.sampling.get_sampler import GetSampler
from torch import Tensor

from botorch_sbbo.models.base import Surrogate, result_dtype, shared_rows


class SamplePathPosterior(Posterior):
    """Equally likely functions, evaluated at `batch x q` points.

    A draw picks one function for all points and batches, so the same x always gets the same
    value. The pick is the quantile of a normal base sample: any of BoTorch's normal samplers
    works, and a Sobol one uses the functions equally often.

    Args:
        values: `paths x batch x q x 1` function values.
        noise_variance: The variance of added Gaussian noise; broadcasts against `values`.
    """

    def __init__(self, values: Tensor, noise_variance: Tensor | None = None) -> None:
        self.values = values
        self.noise_variance = None if noise_variance is None else noise_variance.expand_as(values)

    @property
    def device(self) -> torch.device:
        return self.values.device

    @property
    def dtype(self) -> torch.dtype:
        return self.values.dtype

    @property
    def batch_shape(self) -> torch.Size:
        return self.values.shape[1:-2]

    @property
    def batch_range(self) -> tuple[int, int]:
        return 0, -1

    @property
    def base_sample_shape(self) -> torch.Size:
        n_noise = 0 if self.noise_variance is None else self.values.shape[-2]
        return self.batch_shape + (1 + n_noise,)

    @property
    def mean(self) -> Tensor:
        return self.values.mean(0)

    @property
    def variance(self) -> Tensor:
        variance = self.values.var(0, correction=0)
        return variance if self.noise_variance is None else variance + self.noise_variance.mean(0)

    def _extended_shape(self, sample_shape: torch.Size = torch.Size()) -> torch.Size:  # noqa: B008
        return sample_shape + self.values.shape[1:]

    def rsample(self, sample_shape: torch.Size | None = None) -> Tensor:
        """`sample_shape x batch x q x 1` draws."""
        shape = torch.Size([1] if sample_shape is None else sample_shape)
        base = torch.randn(shape + self.base_sample_shape, dtype=self.dtype, device=self.device)
        return self.rsample_from_base_samples(shape, base)

    def rsample_from_base_samples(self, sample_shape: torch.Size, base_samples: Tensor) -> Tensor:
        """Draws from `sample_shape x base_sample_shape` standard normal base samples."""
        first = base_samples.flatten(-len(self.base_sample_shape))[..., 0]
        n_paths = len(self.values)
        picks = (torch.special.ndtr(first) * n_paths).long().clamp_max(n_paths - 1)
        if self.noise_variance is None:
            return self.values[picks]
        return self.values[picks] + self.noise_variance[picks].sqrt() * base_samples[..., 1:, None]


@GetSampler.register(SamplePathPosterior)
def _get_path_sampler(
    posterior: SamplePathPosterior, sample_shape: torch.Size, *, seed: int | None = None
) -> MCSampler:
    return SobolQMCNormalSampler(sample_shape=sample_shape, seed=seed)


class PathSurrogate(Surrogate):
    """A surrogate that keeps a fixed set of posterior functions from its last fit."""

    @abstractmethod
    def _paths(self, X: Tensor) -> Tensor:
        """Each function at `n x d` float64 points, on the standardised scale (`paths x n`)."""

    def _posterior(self, X: Tensor, offset: float, scale: float, noise: Tensor | None) -> Posterior:
        q, d = X.shape[-2:]
        batches = X.to("cpu", torch.float64).reshape(X.shape[:-2].numel(), q, d)
        is_shared = shared_rows(batches)
        if is_shared.any():
            common, own = batches[0, is_shared], batches[:, ~is_shared]
            paths = self._paths(torch.cat([common, own.flatten(0, 1)]))
            values = paths.new_empty(len(paths), len(batches), q)
            values[:, :, is_shared] = paths[:, None, : len(common)]
            values[:, :, ~is_shared] = paths[:, len(common) :].unflatten(1, own.shape[:2])
        else:
            values = self._paths(batches.flatten(0, 1))
        values = offset + scale * values.double().reshape(len(values), *X.shape[:-1], 1)
        values = values.to(X.device, result_dtype(X))
        return SamplePathPosterior(values, None if noise is None else noise.to(values))
