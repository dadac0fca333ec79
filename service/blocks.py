"""A long result is sent and stored in blocks, so that it is never copied whole."""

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
