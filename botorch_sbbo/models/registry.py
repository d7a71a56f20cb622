"""The names that `surrogate=` takes."""

from collections.abc import Callable

from botorch.exceptions import InputDataError
from botorch.models.model import Model

# Called as `factory(train_X, train_Y, train_Yvar=..., space=...)`.
SurrogateFactory = Callable[..., Model]

SURROGATES: dict[str, SurrogateFactory] = {}


def surrogate_factory(surrogate: str | SurrogateFactory) -> SurrogateFactory:
    """The factory that a name stands for, or the given one."""
    if isinstance(surrogate, str) and surrogate in SURROGATES:
        return SURROGATES[surrogate]
    if callable(surrogate) and not isinstance(surrogate, Model):
        return surrogate
    raise InputDataError(
        f"Unknown surrogate {surrogate!r}. Give one of {list(SURROGATES)}, or a class or function "
        "that builds a model from (train_X, train_Y, train_Yvar, space)."
    )
