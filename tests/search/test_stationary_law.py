"""At a fixed H, every chain visits x in proportion to Ψ(x)^H."""

import numpy as np
import pytest
import torch
from botorch.acquisition import ExpectedImprovement
from scipy.special import softmax
from scipy.stats import kstest, norm, truncnorm

from botorch_sbbo import Binary, Categorical, Integer, Linear, Real, Space
from botorch_sbbo._compat import LogScaleAcquisition
from botorch_sbbo.acquisition import ExpectedUtility, PIUtility
from botorch_sbbo.acquisition.utilities import FLOOR
from botorch_sbbo.search import (
    AnnealedSearch,
    GibbsSearch,
    MetropolisSearch,
    MetropolisWithinGibbsSearch,
    Schedule,
    SMCSearch,
)
from botorch_sbbo.search.base import metropolis_accept
from botorch_sbbo.search.langevin import LangevinMove
from botorch_sbbo.space.moves import Move
from tests.distributions import total_variation
from tests.search.helpers import fitted_gp, task_for

H, N_CHAINS, TOLERANCE = 3, 3000, 0.05
FIXED = {"schedule": Schedule("linear", H, H, 1), "steps_per_level": 70}
CHAINS = {
    "annealed": AnnealedSearch(**FIXED),
    "mh": MetropolisSearch(**FIXED),
    "mh with 4 draws a copy": MetropolisSearch(**FIXED, draws_per_copy=4),
    "mwg": MetropolisWithinGibbsSearch(**FIXED),
    "gibbs": GibbsSearch(**FIXED),
    "gibbs without interweaving": GibbsSearch(**FIXED | {"steps_per_level": 200}, interweave=False),
    "smc": SMCSearch(max_H=H),
}
PARAMETERS = {"a": Integer(0, 3), "b": Integer(0, 3), "c": Binary()}
SPACES = {
    "free": Space({"a": Categorical("xyz"), "b": Integer(0, 3), "c": Binary()}),
    "constrained": Space(
        PARAMETERS, [Linear({"a": 1, "b": 1, "c": 1}, upper=4), lambda p: p["a"] != p["b"]]
    ),
}


def moments(model, points):
    posterior = model.posterior(torch.from_numpy(points))
    return posterior.mean[:, 0].numpy(), posterior.variance[:, 0].sqrt().numpy()


def exponential_utility(model, points):
    """u = exp(f / 2), whose expectation is that of a log-normal. Also the exact log Ψ."""
    mean, deviation = moments(model, points)
    return ExpectedUtility(model, lambda f, X: (f / 2).exp()), mean / 2 + deviation**2 / 8


def expected_improvement(model, points):
    mean, deviation = moments(model, points)
    best_f = mean.min() - deviation.max() / 2
    z = (mean - best_f) / deviation
    return ExpectedImprovement(model, best_f), np.log(deviation * (z * norm.cdf(z) + norm.pdf(z)))


def probability_of_improvement(model, points):
    mean, deviation = moments(model, points)
    best_f = mean.min() + deviation.max()
    chance = norm.cdf((mean - best_f) / deviation)
    return ExpectedUtility(model, PIUtility(best_f)), np.log(chance + FLOOR * (1 - chance))


def distance(chain, space, form=exponential_utility, spoil=None):
    """How far the chains' last states are from Ψ^H."""
    torch.manual_seed(0)
    points = space._region.listed(100)
    acq_function, log_psi = form(fitted_gp(space, n=4), points)
    with torch.no_grad():
        task = task_for(acq_function, space)
        if spoil:
            task.terrain.move = spoil(task.terrain.move)
        *_, last = chain.steps(task, points[task.rng.integers(len(points), size=N_CHAINS)])
    return total_variation(last.X, points, softmax(H * log_psi))


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("chain", CHAINS)
def test_visits_match_the_target(chain, space):
    assert distance(CHAINS[chain], SPACES[space]) < TOLERANCE


@pytest.mark.filterwarnings("ignore::botorch.exceptions.warnings.NumericsWarning")
@pytest.mark.parametrize("form", [expected_improvement, probability_of_improvement])
@pytest.mark.parametrize("chain", ["annealed", "mh", "gibbs"])
def test_built_in_utilities_have_their_exact_targets(chain, form):
    assert distance(CHAINS[chain], SPACES["free"], form) < TOLERANCE


@pytest.mark.parametrize("kind", [AnnealedSearch, MetropolisSearch, GibbsSearch])
def test_a_chain_at_the_wrong_exponent_fails(kind):
    wrong = kind(**FIXED | {"schedule": Schedule("linear", H - 1, H - 1, 1)})
    assert distance(wrong, SPACES["free"]) > 2 * TOLERANCE


class Lopsided(Move):
    """Never lowers column 1 in half of the chains, and does not own up to it."""

    def __init__(self, move):
        self.move = move

    def propose(self, X, rng, columns=None):
        proposal = self.move.propose(X, rng, columns)
        proposal.log_ratio[(proposal.X[:, 1] < X[:, 1]) & (rng.random(len(X)) < 0.5)] = -np.inf
        return proposal


@pytest.mark.parametrize("chain", ["annealed", "mh", "mwg", "smc"])
def test_a_move_with_the_wrong_ratio_fails(chain):
    assert distance(CHAINS[chain], SPACES["free"], spoil=Lopsided) > 1.5 * TOLERANCE


class Bell(LogScaleAcquisition):
    """Ψ^H is a normal law of mean 0.3 and deviation 0.2 in column 0, or in its logarithm."""

    def __init__(self, log):
        torch.nn.Module.__init__(self)
        self.log = log

    def forward(self, X):
        x = X[..., 0, 0].log() if self.log else X[..., 0, 0]
        return -0.5 * ((x - 0.3) / 0.2) ** 2 / H


def bell_p_value(X, log):
    return kstest(np.log(X[:, 0]) if log else X[:, 0], truncnorm(-1.5, 3.5, 0.3, 0.2).cdf).pvalue


@pytest.mark.parametrize("log", [False, True])
def test_real_parameters_follow_the_target(log):
    space = Space({"x": Real(1, np.e, log=True) if log else Real(0, 1)})
    task = task_for(Bell(log), space)
    *_, last = CHAINS["annealed"].steps(task, space.sample(N_CHAINS, seed=0).numpy())
    assert bell_p_value(last.X, log) > 0.01


@pytest.mark.parametrize("uses_ratio", [True, False])
def test_the_langevin_move_is_exact_only_with_its_ratio(uses_ratio):
    space = Space({"x": Real(0, 1)})
    task, X = task_for(Bell(log=False), space), space.sample(N_CHAINS, seed=0).numpy()
    move = LangevinMove(task.target, task.domain)
    move.H, move._width = H, 0.45
    for _ in range(60):
        proposal = move.propose(X, task.rng)
        if not uses_ratio:
            proposal.log_ratio[proposal.log_ratio > -np.inf] = 0
        gain = H * (task.target.log_utility(proposal.X) - task.target.log_utility(X))
        accepted = metropolis_accept(gain, proposal, task.rng)
        X = np.where(accepted[:, None], proposal.X, X)
    assert (bell_p_value(X, log=False) > 0.01) == uses_ratio
