"""Simulation Based Bayesian Optimization for BoTorch and Ax."""

from botorch_sbbo.campaign import Campaign, maximize, minimize
from botorch_sbbo.models import fit_surrogate
from botorch_sbbo.search import optimize_acqf_sbbo
from botorch_sbbo.space import Batched, Binary, Categorical, Integer, Linear, Ordinal, Real, Space

__all__ = [
    "Batched",
    "Binary",
    "Campaign",
    "Categorical",
    "Integer",
    "Linear",
    "Ordinal",
    "Real",
    "Space",
    "fit_surrogate",
    "maximize",
    "minimize",
    "optimize_acqf_sbbo",
]
