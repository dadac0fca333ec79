"""A result as bytes, with what the bytes have no place for."""

import json
from collections.abc import Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any

import orjson

from service.errors import EpicurveError
from service.notices import Notice

WARNINGS_HEADER = "Epicurve-Warnings"
MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "svg": "image/svg+xml",
    "png": "image/png",
    "html": "text/html; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
"""By file extension."""

_EXTENSIONS = {"hubverse": "csv", "samples": "csv", "dhis2": "json"}
_HEADER_BYTES = 3000  # nginx allows 4 kB for all of a reply's headers.


def extension_of(format: str) -> str:
    return _EXTENSIONS.get(format, format)


@dataclass(frozen=True)
class Output:
    content: bytes | Sequence[bytes]
    """A large one stays in the pieces that it was written in, since joining them takes as much."""
    format: str
    warnings: list[Notice]
    """Failed series first, then one warning for each code."""
    failure: EpicurveError | None = None
    """Set if the body lists only failed series, which JSON alone can do."""

    @classmethod
    def of_reply(cls, reply: Any) -> "Output":
        body = orjson.dumps(reply, option=orjson.OPT_SERIALIZE_NUMPY)
        return cls(body, "json", reply["warnings"])

    def with_field(self, name: str, value: Sized) -> "Output":
        """JSON gains a last field, unless that is empty."""
        if self.format != "json" or not value:
            return self
        *first, last = filter(None, self.pieces)
        return replace(self, content=[*first, last[:-1], b",", orjson.dumps({name: value})[1:]])

    @property
    def pieces(self) -> Sequence[bytes]:
        return [self.content] if isinstance(self.content, bytes) else self.content

    @property
    def body(self) -> bytes:
        return b"".join(self.pieces)

    @property
    def extension(self) -> str:
        return extension_of(self.format)

    @property
    def media_type(self) -> str:
        return MEDIA_TYPES[self.extension]

    @property
    def headers(self) -> dict[str, str]:
        """What goes with the body when it is sent, or stored to be sent later."""
        headers = {"Content-Type": self.media_type}
        if self.extension != "json":
            headers["Content-Disposition"] = f'inline; filename="forecast.{self.extension}"'
        if self.warnings and self.format != "json":
            headers[WARNINGS_HEADER] = self._short_warnings()
        return headers

    def _short_warnings(self) -> str:
        """JSON in printable ASCII. Messages are cut until it fits, so that every code does."""
        length = 600
        while True:
            listed = [
                {"code": n["code"], "message": n["message"][:length], "severity": n.get("severity")}
                for n in self.warnings
            ]
            if len(text := json.dumps(listed)) <= _HEADER_BYTES or not length:
                return text
            length //= 2
