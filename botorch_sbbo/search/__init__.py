"""`optimize_acqf_sbbo`, and the searches that it can run."""

from botorch_sbbo.search.annealed import AnnealedSearch
from botorch_sbbo.search.auto import AutoSearch
from botorch_sbbo.search.base import Search
from botorch_sbbo.search.gibbs import GibbsSearch
from botorch_sbbo.search.metropolis import MetropolisSearch, MetropolisWithinGibbsSearch
from botorch_sbbo.search.optimize import optimize_acqf_sbbo
from botorch_sbbo.search.schedules import Schedule
from botorch_sbbo.search.smc import SMCSearch
from botorch_sbbo.search.trace import SearchTrace

__all__ = [
    "AnnealedSearch",
    "AutoSearch",
    "GibbsSearch",
    "MetropolisSearch",
    "MetropolisWithinGibbsSearch",
    "SMCSearch",
    "Schedule",
    "Search",
    "SearchTrace",
    "optimize_acqf_sbbo",
]
