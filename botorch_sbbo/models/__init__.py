"""Surrogates: BoTorch models for combinatorial and mixed spaces."""

from botorch_sbbo.models.adapters import PyroSurrogate, SampledSurrogate
from botorch_sbbo.models.auto import AutoGP
from botorch_sbbo.models.bart import BARTModel
from botorch_sbbo.models.bnn import BayesianNeuralNetwork
from botorch_sbbo.models.fitting import fit_surrogate
from botorch_sbbo.models.heat import HeatKernelGP
from botorch_sbbo.models.horseshoe import HorseshoeRegression
from botorch_sbbo.models.kernels import TanimotoKernel
from botorch_sbbo.models.ngboost import NGBoostModel
from botorch_sbbo.models.sequence import SequenceGP
from botorch_sbbo.models.tanimoto import TanimotoGP

__all__ = [
    "AutoGP",
    "BARTModel",
    "BayesianNeuralNetwork",
    "HeatKernelGP",
    "HorseshoeRegression",
    "NGBoostModel",
    "PyroSurrogate",
    "SampledSurrogate",
    "SequenceGP",
    "TanimotoGP",
    "TanimotoKernel",
    "fit_surrogate",
]
