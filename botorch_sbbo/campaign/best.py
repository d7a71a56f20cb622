"""Which of the evaluated points is the best."""

import numpy as np
import torch

from botorch_sbbo.campaign.ledger import Ledger, with_status
from botorch_sbbo.campaign.modeling import Modeler
from botorch_sbbo.campaign.trial import Trial

_POSTERIOR_BATCH = 256


def best_observed(ledger: Ledger, maximize: bool) -> tuple[Trial, float] | None:
    """The feasible trial with the best value, and that value."""
    candidates = ledger.feasible(with_status(ledger.trials(), "completed"))
    return _best(candidates, np.array([trial.value for trial in candidates]), maximize)


def best_predicted(ledger: Ledger, modeler: Modeler, maximize: bool) -> tuple[Trial, float] | None:
    """The feasible completed trial with the best posterior mean, and that mean."""
    completed = with_status(ledger.trials(), "completed")
    candidates = ledger.feasible(completed)
    if not candidates:
        return None
    model, X = modeler.fitted(completed), torch.from_numpy(ledger.rows(candidates))
    with torch.no_grad():
        means = [model.posterior(part).mean for part in X.split(_POSTERIOR_BATCH)]  # type: ignore[attr-defined]
    # A fully Bayesian model has a leading dimension, with a mean for each hyperparameter draw.
    mean = torch.cat([m.reshape(-1, m.shape[-2]).mean(0) for m in means])
    return _best(candidates, mean.numpy(), maximize)


def shows_noise(ledger: Ledger) -> bool:
    """Whether a variance above 0 was told, or one point gave two values."""
    values: dict[bytes, float | None] = {}
    return any(
        trial.variance or values.setdefault(trial.row.tobytes(), trial.value) != trial.value
        for trial in with_status(ledger.trials(), "completed")
    )


def _best(trials: list[Trial], scores: np.ndarray, maximize: bool) -> tuple[Trial, float] | None:
    if not trials:
        return None
    index = scores.argmax() if maximize else scores.argmin()
    return trials[index], float(scores[index])
