"""Surrogates: BoTorch models for combinatorial and mixed spaces."""

from botorch_sbbo.models.fitting import fit_surrogate

__all__ = ["fit_surrogate"]
