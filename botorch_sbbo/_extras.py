"""Imports of optional dependencies."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the `extra` that provides it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != module.partition(".")[0]:
            raise
        raise ImportError(
            f"The optional package '{module}' is not installed. Install it with "
            f'`pip install "botorch_sbbo[{extra}]"`, or `pip install ".[{extra}]"` in a clone.'
        ) from error
