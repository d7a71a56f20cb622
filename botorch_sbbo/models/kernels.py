"""GPyTorch kernels."""

from typing import Any

import torch
from gpytorch.kernels import Kernel
from torch import Tensor


class TanimotoKernel(Kernel):
    """The Tanimoto similarity `<x, y> / (|x|² + |y|² - <x, y>)`.

    On bit vectors it is the share of set bits that both have. An all-zero row has similarity 1
    with another such row and 0 with any other, which keeps the kernel positive semi-definite.
    """

    has_lengthscale = False

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        """`batch x n x m` similarities of `batch x n x d` and `batch x m x d` points.

        With `diag`, only the `batch x n` diagonal.
        """
        if params.get("last_dim_is_batch"):
            x1, x2 = x1.mT.unsqueeze(-1), x2.mT.unsqueeze(-1)
        norms1, norms2 = x1.square().sum(-1), x2.square().sum(-1)
        if diag:
            common, total = (x1 * x2).sum(-1), norms1 + norms2
        else:
            common, total = x1 @ x2.mT, norms1[..., :, None] + norms2[..., None, :]
        is_empty = total == 0
        similarity = (common + is_empty) / (total - common + is_empty)
        batch = self.batch_shape + (1,) * (1 if diag else 2)
        return similarity.expand(torch.broadcast_shapes(batch, similarity.shape))
