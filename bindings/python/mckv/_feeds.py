"""Following a store's changes."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from . import _native
from ._native import Changes as NativeChanges
from ._native import Feed as NativeFeed
from ._ranges import Data

if TYPE_CHECKING:
    from ._store import Snapshot

# In the order of the library's enumeration.
Kind = Literal["put", "erase", "erase_range"]
KINDS = get_args(Kind)
# A wait is cut into these, so that Ctrl-C ends it.
LONGEST_WAIT_SECONDS = 0.2


class Change(NamedTuple):
    """A put, or an erase of `key`, or one from there up to `end`, which is None for the last."""

    kind: Kind
    keyspace: str
    key: bytes
    value: bytes
    expires: float | None
    end: bytes | None


class FeedLag(NamedTuple):
    """How many changes a poll would give, how many of them erase, and what those take."""

    changes: int
    erases: int
    held_bytes: int


class Changes:
    """What differs between a feed's position and one instant. It is false if nothing does."""

    def __init__(self, native: NativeChanges,
                 snapshot_of: Callable[[NativeChanges], Snapshot]) -> None:
        self._native = native
        self._snapshot_of = snapshot_of

    def __bool__(self) -> bool:
        return bool(self._native)

    @property
    def has_everything(self) -> bool:
        """Whether the feed has never been acknowledged, so that these have every key."""
        return self._native._has_everything()

    def for_each(self, visit: Callable[[Change], object]) -> None:
        """Call `visit` with each change, in the order in which to apply them."""
        def tell(kind: int, keyspace: bytes, key: bytes, value: bytes, expires: float | None,
                 end: bytes | None) -> None:
            name = keyspace.decode(errors="surrogateescape")
            visit(Change(KINDS[kind], name, key, value, expires, end))

        self._native._for_each(tell)

    def __iter__(self) -> Iterator[Change]:
        """They are all read into memory first, which `for_each` does not do."""
        changes: list[Change] = []
        self.for_each(changes.append)
        return iter(changes)

    def snapshot(self) -> Snapshot:
        """The instant that they lead to."""
        return self._snapshot_of(self._native)

    def close(self) -> None:
        """Let the store drop what only that instant could see."""
        self._native.close()

    def __enter__(self) -> Changes:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()


class Feed:
    """A stored position in a store's changes, for one consumer. `Store.feed` gives one."""

    def __init__(self, store: _native.Reader, name: Data,
                 snapshot_of: Callable[[NativeChanges], Snapshot]) -> None:
        self._native = NativeFeed(store, name)
        self._snapshot_of = snapshot_of

    def poll(self, wait: float = 0) -> Changes:
        """The changes since the position. While there are none it waits for so many seconds."""
        deadline = time.monotonic() + wait
        while True:
            left = max(0.0, deadline - time.monotonic())
            found = NativeChanges(self._native, round(min(left, LONGEST_WAIT_SECONDS) * 1000))
            if found or left <= LONGEST_WAIT_SECONDS:
                return Changes(found, self._snapshot_of)
            found.close()

    def acknowledge(self, changes: Changes) -> None:
        """Move the position past them, as a write."""
        self._native._move(changes._native, True)

    def pass_over(self, changes: Changes) -> None:
        """The same for only this object. It writes nothing, so a follower can call it."""
        self._native._move(changes._native, False)

    def lag(self) -> FeedLag:
        """How far it is behind. It reads the keys of all the changes."""
        return FeedLag(*self._native._lag())
