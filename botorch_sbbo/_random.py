"""Seeding that leaves the global random state as it was found."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

import numpy as np
import torch
from botorch.exceptions import InputDataError


def derive_seed(seed: int | None, *salt: int) -> int:
    """A 32-bit seed from `seed` and `salt`.

    Without a seed, torch's global generator is read but not advanced, so `torch.manual_seed`
    reproduces the run. A salt that changes between calls keeps them from repeating each other.
    """
    if seed is None:
        with torch.random.fork_rng(devices=[]):
            seed = int(torch.randint(2**62, ()))
    elif not isinstance(seed, Integral):
        raise InputDataError(f"`seed` must be an integer or None, not {seed!r}.")
    return int(np.random.SeedSequence([int(seed) % 2**64, *salt]).generate_state(1)[0])


@contextmanager
def seeded(seed: int | None) -> Iterator[None]:
    """Restore the global generators of torch, NumPy and Python after a block, seeded if asked."""
    numpy_state, python_state = np.random.get_state(), random.getstate()
    try:
        with torch.random.fork_rng(devices=[]):
            if seed is not None:
                torch.default_generator.manual_seed(seed)
                np.random.seed(seed)
                random.seed(seed)
            yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)
