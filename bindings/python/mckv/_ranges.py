"""Ranges of keys, and the mapping that can be walked through them."""

from __future__ import annotations

from abc import ABCMeta
from collections.abc import Collection, ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import TYPE_CHECKING, Any, Generic, TypeVar, Union

from . import _native
from ._native import Yield

Data = Union[bytes, bytearray, memoryview, str]
Bounds = tuple[Union[bytes, None], Union[bytes, None]]
Row = TypeVar("Row")

if TYPE_CHECKING:
    NativeABCMeta = ABCMeta
else:

    class NativeABCMeta(type(_native.Reader), ABCMeta):
        """Lets a class inherit from the native module and from `collections.abc`."""


def as_bytes(data: Data) -> bytes:
    return data.encode() if isinstance(data, str) else bytes(memoryview(data))


def bounds_of(prefix: Data | None, start: Data | None, stop: Data | None) -> Bounds:
    """The first key and the limit of the keys that meet all three."""
    firsts = [as_bytes(key) for key in (prefix, start) if key is not None]
    limits = [] if stop is None else [as_bytes(stop)]
    if prefix is not None and (stem := firsts[0].rstrip(b"\xff")):
        limits.append(stem[:-1] + bytes([stem[-1] + 1]))
    return max(firsts, default=None), min(limits, default=None)


class View(Collection[Row], Generic[Row]):
    """A range of a mapping. A walk through it never meets a key that is added meanwhile."""

    _yield: Yield

    def __init__(self, mapping: Ordered, bounds: Bounds, reverse: bool) -> None:
        self._mapping = mapping
        self._bounds = bounds
        self._reverse = reverse

    def __iter__(self) -> Iterator[Row]:
        return self._mapping._rows(self._bounds, self._yield, self._reverse)

    def __reversed__(self) -> Iterator[Row]:
        return self._mapping._rows(self._bounds, self._yield, not self._reverse)

    def __len__(self) -> int:
        return self._mapping._rows(self._bounds, Yield.KEYS, False)._count()

    def __bool__(self) -> bool:
        return next(self._mapping._rows(self._bounds, Yield.KEYS, False), None) is not None

    def _value(self, key: Any) -> bytes | None:
        first, limit = self._bounds
        key = as_bytes(key)
        inside = (first is None or first <= key) and (limit is None or key < limit)
        return self._mapping.get(key) if inside else None


class Keys(View[bytes], KeysView[bytes]):
    _yield = Yield.KEYS

    def __contains__(self, key: object) -> bool:
        return self._value(key) is not None


class Values(View[bytes], ValuesView[bytes]):
    _yield = Yield.VALUES

    def __contains__(self, value: Any) -> bool:
        return as_bytes(value) in iter(self)


class Items(View[tuple[bytes, bytes]], ItemsView[bytes, bytes]):
    _yield = Yield.ITEMS

    def __contains__(self, item: Any) -> bool:
        key, value = item
        return self._value(key) == as_bytes(value)


class Ordered(Mapping[bytes, bytes], metaclass=NativeABCMeta):
    """A mapping of bytes in the order of its keys. `len` counts them one by one.

    A range is the keys that begin with `prefix`, from `start` up to but not including `stop`.
    `reverse` walks the same keys from the last.
    """

    if TYPE_CHECKING:

        def _rows(self, bounds: Bounds, what: Yield, reverse: bool, /) -> _native.Rows:
            ...

    def keys(self, *, prefix: Data | None = None, start: Data | None = None,
             stop: Data | None = None, reverse: bool = False) -> Keys:
        """The keys of a range. Their values are not read."""
        return Keys(self, bounds_of(prefix, start, stop), reverse)

    def values(self, *, prefix: Data | None = None, start: Data | None = None,
               stop: Data | None = None, reverse: bool = False) -> Values:
        """The values of a range."""
        return Values(self, bounds_of(prefix, start, stop), reverse)

    def items(self, *, prefix: Data | None = None, start: Data | None = None,
              stop: Data | None = None, reverse: bool = False) -> Items:
        """The keys and values of a range."""
        return Items(self, bounds_of(prefix, start, stop), reverse)

    def __iter__(self) -> Iterator[bytes]:
        return iter(self.keys())

    def __reversed__(self) -> Iterator[bytes]:
        return reversed(self.keys())

    def __len__(self) -> int:
        return len(self.keys())

    def __bool__(self) -> bool:
        return bool(self.keys())
