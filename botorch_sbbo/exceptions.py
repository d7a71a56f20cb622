"""Errors and warnings, named for the situation that the user is in."""

from botorch.exceptions import BotorchError, InputDataError


class InfeasibleSpaceError(InputDataError):
    """No point that satisfies the constraints exists, or none could be found."""


class SpaceExhaustedError(InputDataError):
    """Every feasible point has been evaluated, is pending or is to be avoided."""


class SizeLimitError(InputDataError):
    """The problem is past a size limit, and would run out of memory."""


class NotFittedError(BotorchError):
    """A surrogate was used before `fit_surrogate`."""
