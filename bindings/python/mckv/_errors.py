"""The exceptions. An absent key is Python's own `KeyError`."""


class Error(Exception):
    """The base of mckv's exceptions."""


class NotFound(Error):
    """There is no such store or keyspace."""


class Conflict(Error):
    """A transaction lost to another write, and changed nothing. Run it again."""


class InvalidArgument(Error, ValueError):
    """The call can never succeed as made. Nothing changed."""


class Busy(Error):
    """Another handle has the store open."""


class NoSpace(Error):
    """`max_bytes`, the file system or memory is exhausted. Nothing changed."""


class Corruption(Error):
    """Stored bytes failed a checksum. `mckv recover --into` salvages the rest."""


class IoError(Error):
    """The operating system refused or failed. A write may or may not have been made."""


class Unsupported(Error):
    """A newer format, a write to a store that is only read, or use after `fork`."""


class Closed(Error):
    """The store has been closed, the keyspace dropped, or the snapshot or transaction ended."""


BY_CODE: dict[str, type[Error]] = {
    "not_found": NotFound,
    "conflict": Conflict,
    "invalid_argument": InvalidArgument,
    "busy": Busy,
    "no_space": NoSpace,
    "corruption": Corruption,
    "io_error": IoError,
    "unsupported": Unsupported,
    "closed": Closed,
}
