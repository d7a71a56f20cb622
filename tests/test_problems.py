"""The paper's problems give their known values."""

import itertools

import pytest
from botorch.exceptions import InputDataError

from botorch_sbbo.problems import get_problem


def point(problem, text):
    values = (int(letter) if letter.isdigit() else letter for letter in text)
    return dict(zip(problem.space.names, values, strict=True))


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("bqp", "1111111100", 11.23963),
        ("contamination", "0" * 25, 23.28),
        ("contamination", "1" * 25, 23.7525),
        ("contamination", "0110110110101110110110100", 21.1915),
        ("rna", "GGGGGGCCCCCCCCUCGGGGGGGGCCCCCC", -37.2),
        ("rna", "A" * 30, 0.0),
    ],
)
def test_check_values(name, text, value):
    problem = get_problem(name)
    assert problem(point(problem, text)) == pytest.approx(value, abs=1e-5)
    assert problem.format(point(problem, text)) == text


def test_the_quadratic_optimum_is_the_best_of_all_points():
    problem = get_problem("bqp")
    texts = map("".join, itertools.product("01", repeat=10))
    assert problem.direction == "maximize"
    assert max(texts, key=lambda text: problem(point(problem, text))) == "1111111100"


@pytest.mark.parametrize("name", ["bqp", "contamination"])
def test_size_and_seed_pick_the_instance(name):
    first, second = (get_problem(name, size=6, seed=seed) for seed in (1, 2))
    assert first(point(first, "110010")) != second(point(second, "110010"))


def test_bad_input_is_named():
    with pytest.raises(InputDataError, match="contamination"):
        get_problem("contaminate")
    with pytest.raises(InputDataError, match="'T' is not a level"):
        (problem := get_problem("rna", size=3))(point(problem, "ACT"))
