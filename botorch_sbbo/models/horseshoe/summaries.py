"""Tables that describe a fitted horseshoe regression."""

import numpy as np
import pandas as pd
import torch
from pyro.ops.stats import effective_sample_size, split_gelman_rubin
from scipy.stats import rankdata
from torch import Tensor

from botorch_sbbo.models.horseshoe.terms import Terms


def effects_table(terms: Terms, indices: Tensor, draws: Tensor, level: float) -> pd.DataFrame:
    """A row for each term in `indices`, from the `indices x paths` draws of its coefficient."""
    factors = zip(terms.left[indices].tolist(), terms.right[indices].tolist(), strict=True)
    used = [pair if pair[0] else pair[1:] for pair in factors]
    lower, upper = np.quantile(draws.numpy(), [(1 - level) / 2, (1 + level) / 2], axis=1)
    return pd.DataFrame(
        {
            "term": [" × ".join(str(terms.factor_names[f]) for f in term) for term in used],
            "kind": ["main" if len(term) == 1 else "interaction" for term in used],
            "parameters": [tuple(terms.factor_owners[f] for f in term) for term in used],
            "mean": draws.mean(1).numpy(),
            "lower": lower,
            "upper": upper,
        }
    )


def mixing(chain: Tensor) -> tuple[Tensor, Tensor]:
    """The split R-hat and effective sample size of each column of a `steps x k` chain.

    Both use normal scores of ranks, as horseshoe draws need not have a variance.
    """
    # Ties are ranked in order of time, so a chain that is stuck counts as one that drifts.
    ranks = torch.from_numpy(rankdata(chain.numpy(), "ordinal", axis=0)).double()
    scores = torch.special.ndtri((ranks - 0.5) / len(chain))[None]
    # A short chain's estimated autocorrelations can sum to a size that is huge or negative.
    size = 1 / (1 / effective_sample_size(scores)).clamp_min(1 / len(chain))
    return split_gelman_rubin(scores), size


def diagnostics_table(scales: dict[str, Tensor], predictions: Tensor) -> pd.DataFrame:
    """R-hat and effective sample size of `steps` scales and `steps x k` predictions."""
    r_hat, size = mixing(predictions)
    rows = {
        "median prediction": (r_hat.median(), size.median()),
        "worst prediction": (r_hat.max(), size.min()),
    } | {name: mixing(chain[:, None]) for name, chain in scales.items()}
    values = [[value.item() for value in row] for row in rows.values()]
    return pd.DataFrame(values, index=list(rows), columns=["r_hat", "ess"])
