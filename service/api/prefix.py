"""The addresses in replies, as a client sees them from the other side of a proxy."""

from urllib.parse import urlsplit

from fastapi import Request
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


def public(request: Request, path: str) -> str:
    """For an address in a body. `Prefixing` sees to `Location`."""
    return f"{request.scope['root_path']}{path}"


class Prefixing:
    """Middleware. The proxy takes the prefix off each request's path, and this puts it back."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def prefixed(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if where := headers.get("location"):
                    headers["location"] = self._public(where)
            await send(message)

        if scope["type"] == "http":
            scope["root_path"], scope["path"] = self._prefix, self._prefix + scope["path"]
        await self._app(scope, receive, prefixed)

    def _public(self, where: str) -> str:
        if where.startswith("/"):
            return self._prefix + where
        # The router's redirects have the prefix, but also a scheme and host that may be only ours.
        return urlsplit(where)._replace(scheme="", netloc="").geturl()
