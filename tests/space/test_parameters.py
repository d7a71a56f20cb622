"""Parameters, encoding, and what a `Space` refuses."""

import math
import pickle

import numpy as np
import pytest
import torch
from botorch.exceptions import InputDataError

from botorch_sbbo import Batched, Binary, Categorical, Integer, Linear, Ordinal, Real, Space
from botorch_sbbo.exceptions import SizeLimitError

SPACE = Space(
    {
        "ligand": Categorical(["XPhos", "SPhos"]),
        "temp": Ordinal([120, 90, 0.1]),
        "stir": Binary(),
        "count": Integer(-5, 10**15),
        "conc": Real(0.01, 1.0, log=True),
    }
)
POINT = {"ligand": "SPhos", "temp": 0.1, "stir": 1, "count": 10**15 - 1, "conc": 0.25}


def test_a_column_holds_the_index_of_a_category_and_any_other_value_itself():
    X = SPACE.encode([POINT])
    assert X.dtype == torch.float64 and X.tolist() == [[1, 0.1, 1, 10**15 - 1, 0.25]]
    assert SPACE.decode(X) == [POINT]
    assert [type(v) for v in SPACE.decode(X)[0].values()] == [str, float, int, int, float]


def test_single_precision_decodes_to_the_exact_levels():
    point = POINT | {"count": 3, "conc": 0.01}
    assert SPACE.decode(SPACE.encode(point).float()) == [point]


def test_a_space_survives_pickling_and_knows_its_size():
    assert pickle.loads(pickle.dumps(SPACE)).parameters == SPACE.parameters
    assert SPACE.size == math.inf
    assert Space({f"x{i}": Categorical("ACGU") for i in range(30)}).size == 4**30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ligand": "Xphos"}, "'ligand'.*nearest are 'XPhos'"),
        ({"temp": 100}, r"'temp'.*\[90, 120\]"),
        ({"stir": 2}, "'stir'"),
        ({"count": 1.5}, "'count'.*whole"),
        ({"conc": 2.0}, "'conc'"),
        ({"conc": math.nan}, "'conc'"),
        ({"other": 1}, r"unknown: \['other'\]"),
    ],
)
def test_a_value_outside_its_levels_is_named(change, message):
    with pytest.raises(InputDataError, match=message):
        SPACE.encode(POINT | change)


def test_a_tensor_outside_the_space_is_named():
    with pytest.raises(InputDataError, match="'ligand'"):
        SPACE.decode(torch.tensor([[2.0, 90, 0, 0, 0.5]]))
    with pytest.raises(InputDataError, match="n x 5"):
        SPACE.decode(torch.zeros(2, 4))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Categorical([]), "empty"),
        (lambda: Categorical("aba"), "repeated"),
        (lambda: Categorical({"a", "b"}), "stable order"),
        (lambda: Categorical([[1], [2]]), "hashable"),
        (lambda: Ordinal([1, 1.0]), "repeated"),
        (lambda: Ordinal(["low", "high"]), "Categorical"),
        (lambda: Integer(3, 1), "low first"),
        (lambda: Integer(0, 2**60), "Real"),
        (lambda: Real(0, math.inf), "finite"),
        (lambda: Real(0, 1, log=True), "low > 0"),
        (lambda: Space({}), "dict of parameters"),
        (lambda: Space({"a": Binary}), r"Binary\(\)"),
        (lambda: Linear({"a": 1}), "equals"),
        (lambda: Linear({"a": 1}, upper=1, equals=1), "equals"),
        (lambda: Space({"a": Binary()}, [Linear({"b": 1}, upper=1)]), "'b'"),
        (lambda: Space({"a": Categorical("xy")}, [Linear({"a": 1}, upper=1)]), "Ordinal"),
        (lambda: Space({"a": Binary()}, ["a <= 1"]), "not a constraint"),
        (lambda: Space({"a": Binary()}, [lambda p: p["b"]]).sample(1), "KeyError"),
        (lambda: Space({"a": Binary()}, [lambda p: None]).sample(1), "returned None"),
        (lambda: Space({"a": Binary()}, [Batched(torch.sum)]).sample(1), "one value a row"),
    ],
)
def test_a_bad_definition_is_named(build, message):
    with pytest.raises(InputDataError, match=message):
        build()


def test_sizes_past_the_limits_are_refused_with_advice():
    with pytest.raises(SizeLimitError, match="Integer"):
        Ordinal(range(10**12))
    with pytest.raises(SizeLimitError, match="parameters"):
        Space({f"x{i}": Binary() for i in range(10_001)})


def test_rounding_error_breaks_no_constraint_and_a_real_excess_does():
    parameters = {"a": Ordinal([0.1]), "b": Ordinal([0.2, 0.2 + 1e-9])}
    X = torch.tensor([[0.1, 0.2], [0.1, 0.2 + 1e-9]], dtype=torch.float64)
    for bound in ("upper", "equals"):
        space = Space(parameters, [Linear({"a": 1, "b": 1}, **{bound: 0.3})])
        assert space.is_feasible(X).tolist() == [True, False]


def test_a_log_scale_is_sampled_evenly_in_the_logarithm():
    X = Space({"x": Real(1e-4, 1, log=True)}).sample(2000, seed=0)
    assert np.quantile(X.log10(), [0.25, 0.5, 0.75]) == pytest.approx([-3, -2, -1], abs=0.15)


def test_whole_numbers_get_no_allowance_however_large():
    space = Space(dict.fromkeys("ab", Integer(0, 10**15)), [Linear({"a": 1, "b": 1}, upper=10**15)])
    X = space.encode([{"a": 10**15 - 1, "b": b} for b in (1, 2)])
    assert space.is_feasible(X).tolist() == [True, False]


def test_feasible_reals_stay_so_in_single_precision():
    space = Space(dict.fromkeys("abc", Real(0, 1)), [Linear(dict.fromkeys("abc", 1), equals=1)])
    X = space.sample(20, seed=0).float()
    assert space.is_feasible(X).all() and not space.is_feasible(0.9999 * X).any()
