"""Surrogates: BoTorch models for combinatorial and mixed spaces."""

from botorch_sbbo.models.fitting import fit_surrogate
from botorch_sbbo.models.heat import HeatKernelGP
from botorch_sbbo.models.kernels import TanimotoKernel
from botorch_sbbo.models.sequence import SequenceGP
from botorch_sbbo.models.tanimoto import TanimotoGP

__all__ = ["HeatKernelGP", "SequenceGP", "TanimotoGP", "TanimotoKernel", "fit_surrogate"]
