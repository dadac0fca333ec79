"""Replies are ready-made bytes: validating a large one again would cost more than making it."""

from collections.abc import AsyncIterator, Mapping
from typing import Any

import orjson
from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from service.api.parameters import Page
from service.api.prefix import public
from service.blocks import BLOCK_BYTES, blocks
from service.formats.outputs.output import Output

# A picture opened by its address is a document of this origin, so it may run and load nothing.
_INERT = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}


def json_reply(content: Any, status: int = 200, location: str | None = None) -> Response:
    """`content` is JSON text already, or what to write as JSON."""
    body = content if isinstance(content, str) else orjson.dumps(content)
    return Response(body, status, {"Location": location} if location else {}, "application/json")


def result_reply(result: Output, status: int = 200, **headers: str) -> Response:
    async def each() -> AsyncIterator[bytes]:
        for block in blocks(result.pieces):
            yield block

    if (size := sum(map(len, result.pieces))) <= BLOCK_BYTES:
        return Response(result.body, status, {**result.headers, **_INERT, **headers})
    return streamed_reply(each(), size, result.headers | headers, status)


def streamed_reply(
    body: AsyncIterator[bytes], size: int, headers: Mapping[str, str], status: int = 200
) -> Response:
    """A block is taken only when the client has read the one before."""
    return StreamingResponse(body, status, {**headers, **_INERT, "Content-Length": str(size)})


def page_reply(request: Request, name: str, page: Page, items: list[Any], total: int) -> Response:
    end = page.offset + page.limit
    following = public(request, f"/{name}?limit={page.limit}&offset={end}") if end < total else None
    return json_reply({name: items, "total": total, "next": following})
