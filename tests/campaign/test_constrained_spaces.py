"""Suggestions stay feasible and new where constraints are tight, with any search or surrogate."""

import pytest
import torch

from benchmarks import constrained_spaces as spaces
from botorch_sbbo import Campaign, Space, maximize
from botorch_sbbo.exceptions import InfeasibleSpaceError, SpaceExhaustedError
from tests.models.test_contract import FACTORIES
from tests.search.helpers import QUICK_SEARCHES

pytestmark = pytest.mark.filterwarnings("error::botorch_sbbo.exceptions.FallbackWarning")


def gates_hold(on0, on1, on2, *x):
    is_gated = all(value <= on + 1e-12 for value, on in zip(x, (on0, on1, on2), strict=True))
    return is_gated and 0.5 - 1e-12 <= sum(x) <= 1.9 + 1e-12 - (on0 + on1 + on2) / 2


# Each space, with its rule stated afresh on a point's values.
CASES = {
    "mixture": (spaces.mixture(6), lambda *x: sum(x) == 100),
    "slots": (spaces.slots(6), lambda *x: len({*x[:3]}) == len({*x[3:6]}) == 3),
    "switches": (spaces.switches(24), lambda *x: sum(x) == 5),
    "sparse reals": (spaces.sparse_reals(10), lambda *x: sum(map(bool, x)) <= 5),
    "nonlinear": (spaces.nonlinear(5), lambda *x: sum(x) == 10 and x[0] * x[1] + x[2] ** 2 <= 12),
    "gated": (spaces.gated(), gates_hold),
    "stepped": (spaces.stepped(), lambda p1, p2: p1 <= p2 + 1e-12 and p2 == round(p2, 2)),
    "small sum": (spaces.small_sum(), lambda *x: sum(x) <= 10 and min(x) >= 1),
}


def suggestions(space, sizes, **options):
    campaign, asked = Campaign(space, "maximize", seed=0, **options), []
    for n in sizes:
        for point in campaign.ask(n):
            asked.append(tuple(point.values()))
            row = space.encode(point)[0]
            campaign.tell(point, (row * torch.arange(len(row)).cos()).sum().item())
    return campaign, asked


@pytest.mark.parametrize("search", QUICK_SEARCHES)
@pytest.mark.parametrize("case", CASES)
def test_every_search(case, search):
    space, holds = CASES[case]
    _, asked = suggestions(space, (5, 2), search=QUICK_SEARCHES[search])
    assert len(set(asked)) == 7 and all(holds(*values) for values in asked)


@pytest.mark.parametrize("surrogate", FACTORIES)
def test_every_surrogate(surrogate):
    space, holds = CASES["gated"]
    _, asked = suggestions(space, (5, 2), surrogate=FACTORIES[surrogate])
    assert len(set(asked)) == 7 and all(holds(*values) for values in asked)


@pytest.mark.parametrize("search", ["auto", "annealed"])
def test_27_points_come_once_each(search):
    campaign, asked = suggestions(spaces.cube(), (5, 1, 9, 11, 1), search=search)
    assert len(set(asked)) == 27
    with pytest.raises(SpaceExhaustedError, match="all 27"):
        campaign.ask(1)


def test_a_plate_is_distinct():
    assert len(set(suggestions(spaces.plate(8), (10, 24))[1])) == 34


def test_the_best_subset_is_found_along_an_equality():
    def worth(point):
        return sum(on for index, on in enumerate(point.values()) if index % 4 == 1)

    assert maximize(worth, spaces.switches(20), budget=30, seed=0, progress=False).best_value == 5


def test_a_needle_that_cannot_be_found_can_be_told():
    space = Space(
        spaces.plate(20).parameters, [lambda p: "".join(p.values())[3:15] == "badcabbedace"]
    )
    campaign = Campaign(space, seed=0)
    with pytest.raises(InfeasibleSpaceError, match="supply it as an observation"):
        campaign.ask(1)
    campaign.tell(dict(zip(space.names, "aaabadcabbedaceaaaaa", strict=True)), 1.0)
    assert space.is_feasible(space.encode(campaign.ask(3))).tolist() == [True] * 3
