"""Models for cross-validation that have not seen the held-out points, without a fit for each."""

import numpy as np
import torch
from botorch.models.model import Model
from botorch.utils.datasets import SupervisedDataset

from botorch_sbbo.ax.models import ModelBuilder
from botorch_sbbo.space.keys import row_keys

# With many points a fit is dear, and leaving out a larger share changes it little.
_MANY_POINTS = 100


class HeldOutModels:
    """Answers Ax's leave-one-out requests about a `model` that `builder` fitted to `dataset`.

    A GP keeps its hyperparameters and drops the points, as in Ax. Any other model remembers its
    data in its draws, so it is fitted afresh, with no warm start. One such fit leaves out a whole
    fold, and serves every request that holds out only points of that fold.
    """

    def __init__(self, builder: ModelBuilder, model: Model, dataset: SupervisedDataset) -> None:
        self.model = model
        self.dataset = dataset
        self._builder = builder
        self._fold_models: dict[int, Model] = {}

    def trained_within(self, training: SupervisedDataset) -> Model:
        """A model that has seen no observation outside `training`."""
        if (conditioned := self._builder.condition(self.model, training)) is not None:
            return conditioned
        # Replicates share a fold. Dealing points out in turn spreads each fold over the run.
        keys = row_keys(self.dataset.X.numpy())
        _, first, point = np.unique(keys, return_index=True, return_inverse=True)
        folds = first.argsort().argsort()[point] % (3 if len(first) > _MANY_POINTS else 5)
        is_held_out = ~np.isin(_observation_keys(self.dataset), _observation_keys(training))
        held_out_folds = np.unique(folds[is_held_out]).tolist()
        if len(held_out_folds) != 1 or len(first) == 1:
            return self._builder.fit(training)
        [fold] = held_out_folds
        if fold not in self._fold_models:
            rest = self.dataset.clone(mask=torch.from_numpy(folds != fold))
            self._fold_models[fold] = self._builder.fit(rest)
        return self._fold_models[fold]


def _observation_keys(dataset: SupervisedDataset) -> np.ndarray:
    return row_keys(torch.cat([dataset.X, dataset.Y], -1).numpy())
