"""Every error as an RFC 9457 problem."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import NotRequired

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.routing import Match
from typing_extensions import TypedDict

from service.errors import EpicurveError
from service.formats.inputs.settings import Offer

MEDIA_TYPE = "application/problem+json"
# Python's own phrases for these two changed in 3.13.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}
_ROUTING = {
    404: ("not_found", "There is no such route. /docs lists them all."),
    405: ("method_not_allowed", "This route does not take this method. /docs lists them all."),
}


class Problem(TypedDict):
    """`code` is stable. `detail` names the field, row or date, and the way out.

    A file that was refused also gives the `setting` that would settle it, likely `choices` for
    that setting, the file's `columns`, and whole `readings` that have been tried, best first.
    """

    type: str
    title: str
    status: int
    code: str
    detail: str
    setting: NotRequired[str | None]
    choices: NotRequired[list[str]]
    columns: NotRequired[list[str]]
    readings: NotRequired[list[Offer]]


class UnauthorizedError(EpicurveError):
    status = 401


class StalledError(EpicurveError):
    status = 408


class ConflictError(EpicurveError):
    status = 409


def title(status: int) -> str:
    return _TITLES.get(status, HTTPStatus(status).phrase)


def problem(
    status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, **more: object
) -> Response:
    body = Problem(type="about:blank", title=title(status), status=status, code=code, detail=detail)
    # Not orjson, which fails on the lone surrogates that quoted input may hold.
    text = json.dumps({**body, **more}, ensure_ascii=False).encode(errors="replace")
    return Response(text, status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def _methods(request: Request) -> str:
    """Starlette names only those of the first route on the path."""
    return ", ".join(
        method
        for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    )


def install(app: FastAPI) -> None:
    @app.exception_handler(EpicurveError)
    async def refused(request: Request, error: EpicurveError) -> Response:
        request.state.code = error.code
        return problem(error.status, error.code, error.detail, **getattr(error, "extensions", {}))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        code, detail = _ROUTING.get(error.status_code, ("bad_request", error.detail))
        allow = {"Allow": _methods(request)} if error.status_code == 405 else None
        return problem(error.status_code, code, detail, allow)

    @app.exception_handler(MemoryError)
    async def exhausted(_request: Request, _error: MemoryError) -> Response:
        return problem(503, "out_of_memory", "The server ran out of memory. Retry, or send less.")
