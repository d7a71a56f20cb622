"""The SQLite file of a campaign. Every later release must go on reading format 1."""

import json
import os
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from botorch.exceptions import InputDataError

from botorch_sbbo.campaign.definition import (
    describe_space,
    point_from_json,
    point_to_json,
    space_differences,
)
from botorch_sbbo.campaign.trial import Trial
from botorch_sbbo.exceptions import CampaignMismatchError, StorageError
from botorch_sbbo.space import Space

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"SBBO")
_LOCK_TIMEOUT_SECONDS = 120
_SMALLEST_DATABASE_BYTES = 512

_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE campaign (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE trials (
        number INTEGER PRIMARY KEY,
        point TEXT NOT NULL,
        method TEXT NOT NULL,
        status TEXT NOT NULL CHECK (status IN ('pending', 'completed', 'failed', 'cancelled')),
        value REAL CHECK ((value IS NOT NULL) = (status = 'completed')),
        variance REAL,
        reason TEXT,
        runner TEXT,
        created_at REAL NOT NULL,
        finished_at REAL,
        revision INTEGER NOT NULL
    )""",
    "CREATE INDEX trials_by_revision ON trials (revision)",
)
_PLAIN_FIELDS = (
    *("method", "status", "value", "variance", "reason", "runner"),
    *("created_at", "finished_at"),
)
_COLUMNS = ", ".join(("revision", "number", "point", *_PLAIN_FIELDS))
_READ = f"SELECT {_COLUMNS} FROM trials WHERE revision > ? ORDER BY +number"
_WRITE = f"REPLACE INTO trials ({_COLUMNS}) VALUES (?, ?, ?{', ?' * len(_PLAIN_FIELDS)})"


class Storage:
    """A campaign's file, created if it is absent and otherwise checked without being changed.

    Each transaction has a connection of its own, so there is nothing to close, and the object
    can cross threads and forks.

    Attributes:
        path: The file, with links resolved.
        seed: The seed that the campaign was created with.
    """

    def __init__(self, path: str | os.PathLike, space: Space, direction: str, seed: int) -> None:
        self.path = _checked_path(path)
        self._space = space
        settings = self._open(direction, seed)
        try:
            self.seed, self._id = int(settings["seed"]), settings["id"]
            differences = space_differences(settings["space"], space)
            if settings["direction"] != direction:
                differences.append(f"Its direction is {settings['direction']}, not {direction}.")
        except (KeyError, TypeError, ValueError) as error:
            raise self._damaged(error) from error
        if differences:
            raise CampaignMismatchError(
                f"'{self.path}' holds another campaign. {' '.join(differences[:10])} Open it as "
                "it was created, or use a new file and carry the history over with `add_results`."
            )

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[sqlite3.Connection]:
        """A transaction that is on disk when the block ends, or undone if the block raises."""
        with self._connect(write=write) as db:
            if self._settings(db, "id").get("id") != self._id:
                raise self._replaced()
            yield db

    def read(self, db: sqlite3.Connection, revision: int) -> tuple[list[Trial], int]:
        """The trials that were written after `revision`, in order, and the latest revision."""
        (latest,) = db.execute("SELECT coalesce(max(revision), 0) FROM trials").fetchone()
        if latest < revision:
            raise self._replaced()
        try:
            trials = [
                Trial(
                    number,
                    point_from_json(self._space, point),
                    **dict(zip(_PLAIN_FIELDS, fields, strict=True)),
                )
                for _, number, point, *fields in db.execute(_READ, (revision,))
            ]
        except (AttributeError, KeyError, ValueError, InputDataError) as error:
            raise self._damaged(error) from error
        return trials, latest

    def write(self, db: sqlite3.Connection, trials: Iterable[Trial], revision: int) -> None:
        """Add or replace `trials`, as part of `revision`."""
        for trial in trials:
            point = point_to_json(self._space, trial.row)
            fields = (_storable(getattr(trial, name)) for name in _PLAIN_FIELDS)
            db.execute(_WRITE, (revision, trial.number, point, *fields))

    def _open(self, direction: str, seed: int) -> dict[str, Any]:
        if os.path.exists(self.path):
            # SQLite would take a file of one byte for an empty database, and overwrite it.
            if 0 < self.path.stat().st_size < _SMALLEST_DATABASE_BYTES:
                raise self._foreign()
            with self._connect(write=False) as db:
                if settings := self._settings(db):
                    return settings
        space = describe_space(self._space)
        settings = {"id": uuid.uuid4().hex, "direction": direction, "seed": seed, "space": space}
        with self._connect(write=True, create=True) as db:
            if created_meanwhile := self._settings(db):
                return created_meanwhile
            for statement in _SCHEMA:
                db.execute(statement)
            for key, value in settings.items():
                db.execute("INSERT INTO campaign VALUES (?, ?)", (key, json.dumps(value)))
        return settings

    def _settings(self, db: sqlite3.Connection, key: str | None = None) -> dict[str, Any]:
        """One setting or all of them; none if the database is blank."""
        (application,) = db.execute("PRAGMA application_id").fetchone()
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION_ID:
            if application or version or db.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise self._foreign()
            return {}
        if version > FORMAT:
            raise StorageError(
                f"'{self.path}' has format {version}, newer than format {FORMAT}, which this "
                "release reads. Upgrade botorch_sbbo."
            )
        rows = db.execute("SELECT key, value FROM campaign WHERE key = coalesce(?, key)", (key,))
        try:
            return {name: json.loads(value) for name, value in rows}
        except ValueError as error:
            raise self._damaged(error) from error

    @contextmanager
    def _connect(self, *, write: bool, create: bool = False) -> Iterator[sqlite3.Connection]:
        uri = f"{self.path.as_uri()}?mode={'rwc' if create else 'rw'}"
        try:
            with closing(
                sqlite3.connect(uri, _LOCK_TIMEOUT_SECONDS, isolation_level=None, uri=True)
            ) as db:
                # EXTRA also syncs the folder, without which a power cut can undo a commit.
                db.execute("PRAGMA synchronous = EXTRA")
                db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield db
                db.execute("COMMIT")
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", None)
            if code == sqlite3.SQLITE_NOTADB:
                raise self._foreign() from None
            if code == sqlite3.SQLITE_CORRUPT:
                raise self._damaged(error) from None
            raise StorageError(
                f"Could not {'write to' if write else 'read'} '{self.path}': {error}. Nothing was "
                "changed. Check that its folder exists, has room and may be written to, and that "
                "no other program has locked or removed the file; then repeat the call."
            ) from error

    def _foreign(self) -> StorageError:
        return StorageError(f"'{self.path}' is not a campaign. Give `storage` another path.")

    def _damaged(self, error: Exception) -> StorageError:
        return StorageError(f"'{self.path}' is damaged ({error!r}). Restore it from a backup.")

    def _replaced(self) -> StorageError:
        return StorageError(f"'{self.path}' was replaced while it was open. Open it again.")


def _checked_path(path: str | os.PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or path in ("", ":memory:") or "://" in str(path):
        raise InputDataError(
            f"`storage` must be the path of a file, such as 'run.db', or None, not {path!r}."
        )
    resolved = Path(path).expanduser().resolve()
    if os.path.isdir(resolved):
        raise StorageError(f"'{resolved}' is a folder. Give `storage` the path of a file.")
    return resolved


def _storable(field: Any) -> Any:
    """Text from an exception may hold lone surrogates, which SQLite refuses."""
    return field.encode(errors="backslashreplace").decode() if isinstance(field, str) else field
