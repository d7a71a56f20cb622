"""The names that `search=` takes."""

from botorch.exceptions import InputDataError

from botorch_sbbo.search.annealed import AnnealedSearch
from botorch_sbbo.search.auto import AutoSearch
from botorch_sbbo.search.base import Search
from botorch_sbbo.search.gibbs import GibbsSearch
from botorch_sbbo.search.metropolis import MetropolisSearch, MetropolisWithinGibbsSearch
from botorch_sbbo.search.smc import SMCSearch

SEARCHES: dict[str, type[Search]] = {
    "auto": AutoSearch,
    "annealed": AnnealedSearch,
    "mh": MetropolisSearch,
    "gibbs": GibbsSearch,
    "mwg": MetropolisWithinGibbsSearch,
    "smc": SMCSearch,
}


def get_search(search: str | Search) -> Search:
    """The search that a name stands for, or the given one."""
    if isinstance(search, Search):
        return search
    if isinstance(search, str) and search in SEARCHES:
        return SEARCHES[search]()
    raise InputDataError(
        f"Unknown search {search!r}. Give one of {list(SEARCHES)}, or an object such as "
        "`AnnealedSearch(n_chains=128)`."
    )
