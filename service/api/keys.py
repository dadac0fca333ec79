"""Bearer keys. What a key makes belongs to its digest, so the key itself is never stored."""

import hashlib
import hmac
from collections.abc import Iterable

from service.api.problems import UnauthorizedError

NOBODY = ""
"""The owner of everything on a server without keys."""


class Keys:
    def __init__(self, keys: Iterable[str]) -> None:
        self._digests = [_digest(key.encode(errors="surrogateescape")) for key in keys]

    def owner(self, authorization: str) -> str:
        if not self._digests:
            return NOBODY
        scheme, _, key = authorization.encode("latin-1").partition(b" ")
        digest = _digest(key.strip())
        # Digests have one length and all are compared, so the time taken tells nothing.
        matches = sum(hmac.compare_digest(digest, known) for known in self._digests)
        if scheme.lower() != b"bearer" or not matches:
            raise UnauthorizedError(
                "unauthorized",
                "This server needs a valid key, in the header `Authorization: Bearer KEY`.",
            )
        return digest


def _digest(key: bytes) -> str:
    return hashlib.sha256(b"epicurve owner:" + key).hexdigest()
