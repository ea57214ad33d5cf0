"""The writes that every writer has, and the two that apply many as one."""

from __future__ import annotations

from collections.abc import MutableMapping
from datetime import datetime, timedelta
from time import time
from types import TracebackType
from typing import TYPE_CHECKING, TypeVar

from . import _native
from ._errors import InvalidArgument
from ._ranges import Bounds, Data, Ordered, bounds_of

AnyPending = TypeVar("AnyPending", bound="Pending")


class Writer:
    """The writes that need no read."""

    if TYPE_CHECKING:

        def _put(self, key: Data, value: Data, expires: float | None, /) -> None:
            ...

        def _erase_range(self, bounds: Bounds, /) -> None:
            ...

    def put(self, key: Data, value: Data, *, ttl: float | timedelta | None = None,
            expires: float | datetime | None = None) -> None:
        """Set the key's value. It is gone after `ttl` seconds, or from the time `expires` on."""
        if ttl is not None:
            if expires is not None:
                raise InvalidArgument("give ttl or expires, not both")
            expires = time() + (ttl.total_seconds() if isinstance(ttl, timedelta) else ttl)
        elif expires is not None and isinstance(expires, datetime):
            expires = expires.timestamp()
        self._put(key, value, expires)

    def erase_range(self, *, prefix: Data | None = None, start: Data | None = None,
                    stop: Data | None = None) -> None:
        """Erase a range as one write, however many keys it has."""
        if prefix is None and start is None and stop is None:
            raise InvalidArgument("name a range, or call clear() to erase every key")
        self._erase_range(bounds_of(prefix, start, stop))

    def clear(self) -> None:
        """Erase every key of this keyspace, as one write."""
        self._erase_range((None, None))


class Pending(Writer):
    """Writes that are applied as one: at the end of a `with` block, unless that raises."""

    if TYPE_CHECKING:

        def __init__(self, other: Pending, keyspace: _native.Keyspace, /) -> None:
            ...

        def commit(self) -> None:
            ...

        def abort(self) -> None:
            ...

        def _is_over(self) -> bool:
            ...

    def keyspace(self: AnyPending, keyspace: _native.Keyspace) -> AnyPending:
        """A way to add to the same writes in another keyspace of the store."""
        return type(self)(self, keyspace)

    def __enter__(self: AnyPending) -> AnyPending:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None,
                 traceback: TracebackType | None) -> None:
        if kind is None and not self._is_over():
            self.commit()
        else:
            self.abort()


class Batch(_native.Batch, Pending):
    """Writes that readers and crashes see all of, or none. It reads nothing."""

    def __delitem__(self, key: Data) -> None:
        self.discard(key)


class Transaction(_native.Transaction, Pending, Ordered, MutableMapping[bytes, bytes]):
    """One instant of the store, with its own writes on top. It takes no lock.

    The commit raises `Conflict` if anything that it read has been written since it began.
    A loop over it sees its own overwrites and erasures, and passes over the keys that it adds.
    """

    def __delitem__(self, key: Data) -> None:
        self.expiry(key)  # Raises if it is absent.
        self.discard(key)
