"""Sparse Bayesian regression on main effects and pairwise interactions."""

from botorch_sbbo.models.horseshoe.regression import HorseshoeRegression

__all__ = ["HorseshoeRegression"]
