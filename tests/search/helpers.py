import numpy as np
import torch
from botorch.acquisition import qLogExpectedImprovement
from botorch.sampling import SobolQMCNormalSampler

from botorch_sbbo import fit_surrogate
from botorch_sbbo.models import HeatKernelGP
from botorch_sbbo.search import MetropolisSearch, MetropolisWithinGibbsSearch, Schedule
from botorch_sbbo.search.batch import BatchBuilder
from botorch_sbbo.search.registry import SEARCHES
from botorch_sbbo.search.task import Terrain

_SHORT = {"schedule": Schedule("linear", 1, 201, 5), "steps_per_level": 8}
# Every search, with the paper's long chains shortened.
QUICK_SEARCHES = {name: search() for name, search in SEARCHES.items()} | {
    "mh": MetropolisSearch(**_SHORT),
    "mwg": MetropolisWithinGibbsSearch(**_SHORT),
}


def wavy(X):
    """Outcomes (`n x 1`) that depend on every column."""
    scaled = (X - X.amin(0)) / (X.amax(0) - X.amin(0)).clamp_min(1e-12)
    return (3 * scaled + torch.arange(X.shape[1])).sin().sum(-1, keepdim=True)


def fitted_gp(space, n=8, seed=0):
    X = space.sample(n, seed=seed)
    return fit_surrogate(HeatKernelGP(X, wavy(X), space=space), seed=seed)


def log_ei(model, **options):
    sampler = SobolQMCNormalSampler(torch.Size([128]), seed=0)
    return qLogExpectedImprovement(model, model.train_Y.max(), sampler, **options)


def task_for(acq_function, space, seed=0):
    """What `optimize_acqf_sbbo` hands to a search."""
    nothing = np.empty((0, len(space)))
    terrain = Terrain(space._region, nothing, np.random.default_rng(seed))
    builder = BatchBuilder(acq_function, terrain, torch.empty(0).double(), 2048, None)
    return builder._task(nothing, nothing, 0)[0]
