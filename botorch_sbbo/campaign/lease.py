"""Telling a live run from a dead one, by a lock that the system drops with its process.

Each run locks an empty SQLite file beside the campaign. Unlike a process id, that holds across
containers and reboots; unlike a heartbeat, it needs no timeout; unlike `flock`, it is not kept
alive by forked workers that outlive their parent.
"""

import glob
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from botorch_sbbo.campaign.storage import Storage

_TOKEN_LENGTH = 12
_runs_without_storage: set[str] = set()


@contextmanager
def lease(storage: Storage | None) -> Iterator[str]:
    """A new token, which `is_alive` until the block ends or the process dies."""
    token = uuid.uuid4().hex[:_TOKEN_LENGTH]
    with ExitStack() as held:
        if storage is None:
            _runs_without_storage.add(token)
            held.callback(_runs_without_storage.discard, token)
        else:
            # The write lock keeps other runs from sweeping our file before it is locked.
            with storage.transaction(write=True):
                _sweep(storage)
                path = _lock_file(storage, token)
                held.callback(_remove, path)
                db = held.enter_context(closing(sqlite3.connect(path, isolation_level=None)))
                db.execute("PRAGMA journal_mode = MEMORY")
                db.execute("BEGIN EXCLUSIVE")
        yield token


def is_alive(storage: Storage | None, token: str) -> bool:
    """Whether the run that was given `token` is still going."""
    if storage is None:
        return token in _runs_without_storage
    return _is_locked(_lock_file(storage, token))


def _lock_file(storage: Storage, token: str) -> Path:
    return Path(f"{storage.path}-run-{token}.lock")


def _is_locked(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", timeout=0, uri=True)) as db:
            db.execute("PRAGMA schema_version")
    except sqlite3.Error:
        # A file that exists but cannot be examined may belong to another user's live run.
        return path.exists()
    return False


def _sweep(storage: Storage) -> None:
    pattern = f"{glob.escape(storage.path.name)}-run-{'[0-9a-f]' * _TOKEN_LENGTH}.lock"
    for path in storage.path.parent.glob(pattern):
        if not _is_locked(path):
            _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
