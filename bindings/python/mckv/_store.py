"""A store, its keyspaces and its snapshots."""

from __future__ import annotations

import os
from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar, Union, get_args, overload

from . import _native
from ._errors import InvalidArgument
from ._feeds import Feed
from ._native import Keyspace as NativeKeyspace
from ._ranges import Data, Ordered, as_bytes, bounds_of
from ._writes import Batch, Transaction, Writer

Path = Union[str, bytes, os.PathLike[str], os.PathLike[bytes]]
# Each is in the order of the library's enumeration.
Medium = Literal["detect", "pmem", "file"]
Shape = Literal["tree", "list", "differential"]
Guarantee = Literal["process_crash", "power_loss_after_sync", "power_loss"]
Compression = Literal["none", "zstd"]
WORDS = {"medium": get_args(Medium), "shape": get_args(Shape), "guarantee": get_args(Guarantee),
         "compression": get_args(Compression)}

Default = TypeVar("Default")
NO_DEFAULT: Any = object()


class Estimate(NamedTuple):
    """About how many keys a range holds, and the bytes of those and their values."""

    keys: int
    bytes: int


class Footprint(NamedTuple):
    """About how much space a keyspace would take if nothing were compressed, and does take."""

    raw_bytes: int
    stored_bytes: int


@dataclass(frozen=True)
class Stats:
    """A store's sizes and counters, as <mckv/stats.h> describes them."""

    medium: Medium
    guarantee: Guarantee
    shape: Shape
    live_bytes: int
    used_bytes: int
    file_bytes: int
    pinned_bytes: int
    nodes: int
    depth: int
    runs: int
    snapshots: int
    user_bytes: int
    written_bytes: int
    write_amplification: float
    compactions: int
    stalls: int
    stall_microseconds: int


# pybind11 takes a class that reaches two of its own for one with two objects to construct.
if TYPE_CHECKING:
    NativeReader = _native.Reader
else:
    NativeReader = type("NativeReader", (), {})


class Reader(NativeReader, Ordered):
    """The reads that a store, a keyspace and a snapshot share."""

    def estimate(self, *, prefix: Data | None = None, start: Data | None = None,
                 stop: Data | None = None) -> Estimate:
        """What a range holds, judged from a sample and not by a scan."""
        return Estimate(*self._estimate(bounds_of(prefix, start, stop)))


class Snapshot(_native.Snapshot, Reader):
    """A keyspace as it was at one instant. Until it is closed, the store keeps what it sees."""

    def keyspace(self, keyspace: Keyspace) -> Snapshot:
        """The same instant in another keyspace of the store."""
        if not isinstance(keyspace, NativeKeyspace):
            raise TypeError("expected a Keyspace, which Store.keyspace gives")
        return Snapshot(self, keyspace)

    def __enter__(self) -> Snapshot:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()


class Keyspace(NativeKeyspace, Writer, Reader, MutableMapping[bytes, bytes]):
    """A named set of keys, apart from all others in its store. It is safe from any thread."""

    @property
    def name(self) -> str:
        """Empty for the default keyspace."""
        return text_of(self._name())

    def __delitem__(self, key: Data) -> None:
        self.pop(key)

    @overload
    def pop(self, key: Data) -> bytes:
        ...

    @overload
    def pop(self, key: Data, default: Default = ...) -> bytes | Default:
        ...

    def pop(self, key: Data, default: Any = NO_DEFAULT) -> Any:
        """Erase the key and return its value, atomically."""
        value = self._take(key)
        if value is None and default is NO_DEFAULT:
            raise KeyError(key)
        return default if value is None else value

    def popitem(self) -> tuple[bytes, bytes]:
        """Erase the first key and return it with its value. No two threads get the same."""
        while (item := next(iter(self.items()), None)) is not None:
            if self.compare_exchange(*item, None):
                return item
        raise KeyError("the keyspace is empty")

    def setdefault(self, key: Data, default: Data = b"") -> bytes:
        """The key's value, which is first set to `default` if it is absent, atomically."""
        while (value := self.get(key)) is None:
            if self.compare_exchange(key, None, default):
                return as_bytes(default)
        return value

    def compact_range(self, *, prefix: Data | None = None, start: Data | None = None,
                      stop: Data | None = None) -> None:
        """Give back the space of a range's dead copies now."""
        self._compact_range(bounds_of(prefix, start, stop))

    def set_compression(self, compression: Compression) -> None:
        """Set how the keyspace is stored. Merges act on it in time, and `compact` at once."""
        self._set_compression(choice("compression", compression))

    def compression(self) -> Compression:
        """How the keyspace is stored: "none" or "zstd"."""
        word: Compression = WORDS["compression"][self._compression()]
        return word

    def footprint(self) -> Footprint:
        """The space that the keyspace would take without compression, and does take."""
        return Footprint(*self._footprint())

    def snapshot(self) -> Snapshot:
        """The present instant, to read later."""
        return Snapshot(self, None).keyspace(self)

    def batch(self) -> Batch:
        """Start a batch, for use in a `with` block."""
        return Batch(self)

    def transaction(self) -> Transaction:
        """Start a serializable transaction, for use in a `with` block."""
        return Transaction(self)


class Store(Keyspace):
    """An open store, and its default keyspace. `mckv.open` gives one."""

    def keyspace(self, name: Data, *, create: bool = True) -> Keyspace:
        """The keyspace of that name. Raises `NotFound` if there is none and it cannot create it."""
        return Keyspace(self, name_of(name), create)

    def keyspaces(self) -> list[str]:
        """The names of the keyspaces but the default one, sorted."""
        return [text_of(name) for name in self._keyspaces()]

    def drop_keyspace(self, name: Data) -> None:
        """Remove a keyspace and its keys, as one write."""
        self._drop_keyspace(name_of(name))

    def feed(self, name: Data) -> Feed:
        """The feed of that name, which is created if there is none."""
        return Feed(self, name_of(name), lambda changes: Snapshot(changes, self))

    def feeds(self) -> list[str]:
        """The names of the feeds, sorted."""
        return [text_of(name) for name in self._feeds()]

    def drop_feed(self, name: Data) -> None:
        """Remove a feed, and let go of the tombstones that it keeps."""
        self._drop_feed(name_of(name))

    def set_time(self, seconds: float | None) -> None:
        """Make keys expire by this time since the epoch, or with None by the system's clock."""
        self._set_time(seconds)

    def sync(self) -> None:
        """Make every write so far survive power loss."""
        self._sync()

    def flush(self) -> None:
        """Move recent writes into sorted runs, so that the next open replays none."""
        self._flush()

    def compact(self) -> None:
        """Give back the space of dead copies now. The store also does this by itself."""
        self._compact()

    def backup(self, path: Path) -> None:
        """Copy one instant into a new store, at a directory that is absent or empty."""
        self._backup(os.fsencode(path))

    def write_backup(self, descriptor: int) -> None:
        """Write one instant to a file descriptor, as a stream for `restore_backup`."""
        self._write_backup(descriptor)

    def stats(self) -> Stats:
        """Sizes and counters."""
        figures = self._stats()
        for name in figures.keys() & WORDS.keys():
            figures[name] = WORDS[name][figures[name]]
        return Stats(**figures)

    def close(self) -> None:
        """Sync, and let others open the store. Any further use raises `Closed`."""
        self._close()

    def __enter__(self) -> Store:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()


def text_of(name: bytes) -> str:
    return name.decode(errors="surrogateescape")


def name_of(name: Data) -> Data:
    return name.encode(errors="surrogateescape") if isinstance(name, str) else name


def choice(option: str, word: str) -> int:
    if word not in WORDS[option]:
        raise InvalidArgument(f"{option} is one of {WORDS[option]}, not {word!r}")
    return WORDS[option].index(word)


def size(option: str, number: int, bits: int = 64) -> int:
    if not isinstance(number, int) or not 0 <= number < 1 << bits:
        raise InvalidArgument(f"{option} is a whole number below 2**{bits}, not {number!r}")
    return number


def open(path: Path, *, create_if_missing: bool = True, read_only: bool = False,
         follow: bool = False, sync_writes: bool = False, medium: Medium = "detect",
         shape: Shape = "tree", root_bytes: int = 16 << 20, max_bytes: int = 0,
         compaction_threads: int = 0) -> Store:
    """Open the store in a directory, or create it.

    With `follow` it is read beside a writer in any process, and with `read_only` beside other
    readers. With `sync_writes` each write survives power loss. `max_bytes` caps its files.
    """
    settings = {
        "create_if_missing": bool(create_if_missing),
        "read_only": bool(read_only),
        "sync_writes": bool(sync_writes),
        "medium": choice("medium", medium),
        "shape": choice("shape", shape),
        "root_bytes": size("root_bytes", root_bytes),
        "max_bytes": size("max_bytes", max_bytes),
        "compaction_threads": size("compaction_threads", compaction_threads, bits=32),
    }
    return Store(os.fsencode(path), bool(follow), settings)


def destroy(path: Path) -> None:
    """Delete a store that nobody has open, and no other file."""
    _native.destroy(os.fsencode(path))
