"""Replies are ready-made bytes: validating a large one again would cost more than making it."""

from typing import Any

import orjson
from fastapi import Response

from service.api.parameters import Page
from service.formats.outputs.output import Output
from service.storage.jobs import Result

# A picture opened by its address is a document of this origin, so it may run and load nothing.
_INERT = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}


def json_reply(content: Any, status: int = 200, location: str | None = None) -> Response:
    """`content` is JSON text already, or what to write as JSON."""
    body = content if isinstance(content, str) else orjson.dumps(content)
    return Response(body, status, {"Location": location} if location else {}, "application/json")


def result_reply(result: Output | Result, status: int = 200, **headers: str) -> Response:
    return Response(result.body, status, {**result.headers, **_INERT, **headers})


def page_reply(name: str, page: Page, items: list[Any], total: int) -> Response:
    end = page.offset + page.limit
    following = f"/{name}?limit={page.limit}&offset={end}" if end < total else None
    return json_reply({name: items, "total": total, "next": following})
