"""Sizes past which the library refuses at once instead of running out of memory."""

from botorch_sbbo.exceptions import SizeLimitError

MAX_PARAMETERS = 10_000
MAX_LEVELS = 100_000
MAX_FEATURES = 20_000
MAX_PATTERN_COUNTS = 50_000
MAX_OBSERVATIONS = 10_000


def check_limit(count: int, limit: int, what: str, advice: str) -> None:
    """Raise `SizeLimitError` with `advice` if there are more than `limit` of `what`."""
    if count > limit:
        raise SizeLimitError(f"{count:,} {what} is past the limit of {limit:,}. {advice}")
