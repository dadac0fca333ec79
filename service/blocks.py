"""Long bytes are sent, stored and packed bit by bit, so that they are never copied whole."""

import zlib
from collections.abc import Iterable, Iterator

BLOCK_BYTES = 2**20


def blocks(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut and joined so that all blocks but the last are full."""
    block = bytearray()
    for piece in pieces:
        rest = memoryview(piece)
        while len(rest) >= (room := BLOCK_BYTES - len(block)):
            yield b"".join([block, rest[:room]])
            block, rest = bytearray(), rest[room:]
        block += rest
    if block:
        yield bytes(block)


def packed(pieces: Iterable[bytes]) -> bytes:
    """As gzip."""
    packer = zlib.compressobj(wbits=31)
    return b"".join([*map(packer.compress, pieces), packer.flush()])


def unpacked_size(gzipped: bytes) -> int:
    """As gzip's last field gives it."""
    return int.from_bytes(gzipped[-4:], "little")
