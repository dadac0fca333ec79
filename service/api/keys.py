"""Bearer keys. What a key makes belongs to its name or else its digest, never to the key itself."""

import hashlib
import hmac
from collections.abc import Iterable

from service.api.problems import UnauthorizedError

NOBODY = ""
"""The owner of everything on a server without keys."""
NAMED = "name:"
"""Leads the owner of a named key, so that no name can pass for a digest."""


class Keys:
    def __init__(self, keys: Iterable[str], named: Iterable[str] = ()) -> None:
        """Each of `named` is NAME=KEY."""
        pairs = (entry.partition("=")[::2] for entry in named)
        self.heirs = {_of_setting(key): NAMED + name.strip() for name, key in pairs}
        """A name takes over whatever its keys made before they had it."""
        self._owners = {digest: digest for digest in map(_of_setting, keys)} | self.heirs

    @property
    def owners(self) -> set[str]:
        """Those whose things a request can reach."""
        return set(self._owners.values()) or {NOBODY}

    def owner(self, authorization: str) -> str:
        if not self._owners:
            return NOBODY
        scheme, _, key = authorization.encode("latin-1").partition(b" ")
        digest = _digest(key.strip())
        # Digests have one length and all are compared, so the time taken tells nothing.
        matches = sum(hmac.compare_digest(digest, known) for known in self._owners)
        if scheme.lower() != b"bearer" or not matches:
            raise UnauthorizedError(
                "unauthorized",
                "This server needs a valid key, in the header `Authorization: Bearer KEY`.",
            )
        return self._owners[digest]


def _of_setting(key: str) -> str:
    return _digest(key.strip().encode(errors="surrogateescape"))


def _digest(key: bytes) -> str:
    return hashlib.sha256(b"epicurve owner:" + key).hexdigest()
