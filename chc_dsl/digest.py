"""Short stand-ins for values that only need to be compared."""

import hashlib
from collections.abc import Callable


def digest(*items: object, spelling: Callable[[object], str] = repr, length: int = 16) -> str:
    """The start of the SHA-256 of the items, written out by `spelling`."""
    return hashlib.sha256(spelling(items).encode()).hexdigest()[:length]
