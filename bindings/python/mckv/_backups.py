"""Repositories of backups, and streams."""

from __future__ import annotations

import builtins
import os
from typing import NamedTuple

from . import _native
from ._store import Path, Store, size


class BackupInfo(NamedTuple):
    """One backup, as <mckv/backups.h> describes it. `taken` is in seconds since the epoch."""

    id: int
    taken: float
    keys: int
    added_bytes: int
    is_full: bool
    read_all: bool


class Backups(_native.Backups):
    """A directory that holds many instants of one store, each as what differs from the last."""

    def __init__(self, path: Path, *, create: bool = True) -> None:
        super().__init__(os.fsencode(path), bool(create))

    def add(self, store: Store) -> BackupInfo:
        """Add the present instant of a writer or a follower."""
        return BackupInfo(*self._add(store))

    def list(self) -> builtins.list[BackupInfo]:
        """The backups, oldest first."""
        return [BackupInfo(*fields) for fields in self._list()]

    def restore(self, id: int, path: Path) -> None:
        """Make a new store of one, at a directory that is absent or empty."""
        self._restore(size("id", id), os.fsencode(path))

    def keep_last(self, count: int) -> None:
        """Forget all but the last few, and free what none of those needs."""
        self._keep_last(size("count", count))


def restore_backup(descriptor: int, path: Path) -> None:
    """Make a new store from a stream of `Store.write_backup`."""
    _native.restore_backup(descriptor, os.fsencode(path))
