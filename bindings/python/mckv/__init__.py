"""An embedded, ordered key-value store.

    with mckv.open("fruit") as db:
        db[b"lime"] = b"green"
        for key, value in db.items(prefix=b"l"):
            print(key, value)

A store is a mapping of bytes. Where it takes bytes it also takes a str, as UTF-8.
"""

from . import _backups, _feeds, _ranges, _store, _writes
from ._backups import BackupInfo, Backups, restore_backup
from ._errors import (
    Busy,
    Closed,
    Conflict,
    Corruption,
    Error,
    InvalidArgument,
    IoError,
    NoSpace,
    NotFound,
    Unsupported,
)
from ._feeds import Change, Changes, Feed, FeedLag
from ._native import version as __version__
from ._store import Estimate, Footprint, Keyspace, Reader, Snapshot, Stats, Store, destroy, open
from ._writes import Batch, Transaction

# Finalisation sets to None the globals of each module that something still refers to. Without
# these references the modules' functions keep theirs, so a late `__del__` can still use a store.
del _backups, _feeds, _ranges, _store, _writes

__all__ = [
    "BackupInfo",
    "Backups",
    "Batch",
    "Busy",
    "Change",
    "Changes",
    "Closed",
    "Conflict",
    "Corruption",
    "Error",
    "Estimate",
    "Feed",
    "FeedLag",
    "Footprint",
    "InvalidArgument",
    "IoError",
    "Keyspace",
    "NoSpace",
    "NotFound",
    "Reader",
    "Snapshot",
    "Stats",
    "Store",
    "Transaction",
    "Unsupported",
    "__version__",
    "destroy",
    "open",
    "restore_backup",
]
