"""Surrogates made from a user's own model."""

from botorch_sbbo.models.adapters.pyro import PyroSurrogate
from botorch_sbbo.models.adapters.sampled import SampledSurrogate

__all__ = ["PyroSurrogate", "SampledSurrogate"]
