"""Constrained spaces on which listing or rejection sampling fails, at full size or small."""

from torch import Tensor

from botorch_sbbo import Batched, Binary, Categorical, Integer, Linear, Ordinal, Real, Space


def alike(value: object, n: int, prefix: str = "x") -> dict:
    return {f"{prefix}{i}": value for i in range(n)}


def mixture(n: int = 15) -> Space:
    """Components at 0, 10, ..., 100 that sum to exactly 100."""
    return Space(alike(Ordinal(range(0, 101, 10)), n), [Linear(alike(1, n), equals=100)])


def slots(n: int = 12) -> Space:
    """Slots of a chemical and an amount, with no chemical repeated within a group of three."""

    def no_repeats(point: dict) -> bool:
        groups = ({point[f"chemical{i + k}"] for k in range(3)} for i in range(0, n, 3))
        return all(len(group) == 3 for group in groups)

    chemicals = alike(Categorical(["water", "ethanol", "toluene"]), n, "chemical")
    return Space(chemicals | alike(Ordinal([1, 2, 5, 10]), n, "amount"), [no_repeats])


def switches(n: int = 100) -> Space:
    """Binary parameters with exactly 5 on."""
    return Space(alike(Binary(), n), [Linear(alike(1, n), equals=5)])


def sparse_reals(n: int = 50) -> Space:
    """Reals in [0, 1] with at most 5 non-zero."""

    def spare(X: Tensor) -> Tensor:
        return 5 - X.count_nonzero(dim=-1)

    return Space(alike(Real(0, 1), n), [Batched(spare)])


def nonlinear(n: int = 9) -> Space:
    """Parameters of 7 levels under one nonlinear and one equality constraint."""
    return Space(
        alike(Integer(0, 6), n),
        [Linear(alike(1, n), equals=2 * n), lambda p: p["x0"] * p["x1"] + p["x2"] ** 2 <= 12],
    )


def gated() -> Space:
    """3 binary and 3 real parameters. No reals fit when no switch is on, or when all are."""
    gates = [Linear({f"x{i}": 1, f"on{i}": -1}, upper=0) for i in range(3)]
    budget = Linear(alike(1, 3) | alike(0.5, 3, "on"), upper=1.9)
    return Space(
        alike(Binary(), 3, "on") | alike(Real(0, 1), 3),
        [*gates, Linear(alike(1, 3), lower=0.5), budget],
    )


def stepped() -> Space:
    """A real p1 that is at most p2, which has steps of 0.01."""
    parameters = {"p1": Real(0, 1), "p2": Ordinal([i / 100 for i in range(101)])}
    return Space(parameters, [Linear({"p1": 1, "p2": -1}, upper=0)])


def small_sum() -> Space:
    """Three integers in 1..10 with a sum of at most 10."""
    return Space(alike(Integer(1, 10), 3), [Linear(alike(1, 3), upper=10)])


def cube() -> Space:
    """27 points."""
    return Space(alike(Categorical("abc"), 3))


def plate(n: int = 25) -> Space:
    """Parameters of 5 levels."""
    return Space(alike(Categorical("abcde"), n))
