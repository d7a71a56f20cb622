"""Errors and warnings, named for the situation that the user is in."""

from botorch.exceptions import BotorchError, BotorchWarning, InputDataError


class InfeasibleSpaceError(InputDataError):
    """No point that satisfies the constraints is known."""


class NoFeasiblePointError(InfeasibleSpaceError):
    """No feasible point was found, though the space is too large to prove that there is none."""


class SpaceExhaustedError(InputDataError):
    """Every feasible point has been evaluated, is pending or is to be avoided."""


class SizeLimitError(InputDataError):
    """The problem is past a size limit, and would run out of memory."""


class NotFittedError(BotorchError):
    """A surrogate was used before `fit_surrogate`."""


class StorageError(BotorchError):
    """A campaign's file could not be read or written, and was left as it was."""


class CampaignMismatchError(StorageError, InputDataError):
    """A stored campaign was opened with another space or direction."""


class ObjectiveError(BotorchError):
    """The first evaluations of a run all failed."""


class FallbackWarning(BotorchWarning):
    """The surrogate failed, so a random point was suggested."""


class NoResultsError(BotorchError):
    """A campaign was asked for its best point or its model before it had a result."""
