import multiprocessing

import pytest

from botorch_sbbo import Binary, Categorical, Ordinal, Space


@pytest.fixture
def bits():
    return Space({f"x{i}": Binary() for i in range(8)})


@pytest.fixture
def cube():
    return Space({"a": Categorical("xyz"), "b": Ordinal([1, 2, 4]), "c": Categorical([0, 1, 2])})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


@pytest.fixture
def processes():
    """Starts processes from a server that has imported torch once."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["botorch_sbbo"])
    return context
