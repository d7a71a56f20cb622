"""Utilities u(f, x) and their expectation as a BoTorch acquisition function."""

from botorch_sbbo.acquisition.default import default_acquisition
from botorch_sbbo.acquisition.utilities import EIUtility, ExpectedUtility, PIUtility

__all__ = ["EIUtility", "ExpectedUtility", "PIUtility", "default_acquisition"]
