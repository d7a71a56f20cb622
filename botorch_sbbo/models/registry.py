"""The names that `surrogate=` takes."""

from collections.abc import Callable
from functools import partial

from botorch.exceptions import InputDataError
from botorch.models.model import Model

from botorch_sbbo.models.auto import AutoGP
from botorch_sbbo.models.bart import BARTModel
from botorch_sbbo.models.bnn import BayesianNeuralNetwork
from botorch_sbbo.models.heat import HeatKernelGP
from botorch_sbbo.models.horseshoe import HorseshoeRegression
from botorch_sbbo.models.ngboost import NGBoostModel
from botorch_sbbo.models.sequence import SequenceGP
from botorch_sbbo.models.tanimoto import TanimotoGP

# Called as `factory(train_X, train_Y, train_Yvar=..., space=...)`.
SurrogateFactory = Callable[..., Model]

SURROGATES: dict[str, SurrogateFactory] = {
    "auto": AutoGP,
    "tanimoto": TanimotoGP,
    "heat": HeatKernelGP,
    "sequence": SequenceGP,
    "horseshoe": HorseshoeRegression,
    "ngboost-tree": partial(NGBoostModel, learner="tree"),
    "ngboost-lasso": partial(NGBoostModel, learner="lasso"),
    "bnn": BayesianNeuralNetwork,
    "bart": BARTModel,
}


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
