"""Around every request: its id, its log line, its metrics, and a problem for what went wrong."""

import asyncio
import logging
import re
import time
import uuid

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.metrics import Metrics
from service.api.problems import problem
from service.logs import request_id
from service.pacing import Abandoned

logger = logging.getLogger(__name__)
ID_HEADER = "X-Request-ID"
_CLIENT_LEFT = 499  # As nginx logs it.


class Tracking:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = Headers(scope=scope).get(ID_HEADER, "")
        own_id = given if re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", given) else uuid.uuid4().hex
        request_id.set(own_id)
        began, answered = time.perf_counter(), False

        async def tracked(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                headers = MutableHeaders(scope=message)
                headers[ID_HEADER] = own_id
                headers["X-Content-Type-Options"] = "nosniff"
                self._record(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            await self._app(scope, receive, tracked)
        except Abandoned:
            if not answered:
                scope.setdefault("state", {})["code"] = "client_left"
                self._record(scope, _CLIENT_LEFT, time.perf_counter() - began)
        except asyncio.CancelledError:  # By the HTTP server, when a shutdown's grace has run out.
            if answered:
                raise
            code = scope.setdefault("state", {})["code"] = "shutting_down"
            detail = "The server stopped before it had the answer. Send the request again."
            await problem(503, code, detail, {"Connection": "close"})(scope, receive, tracked)
        except Exception:
            logger.exception("A request failed.")
            if not answered:
                detail = f"This is a fault in epicurve. The server's log has it under {own_id}."
                await problem(500, "internal_error", detail)(scope, receive, tracked)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's pattern, since the path and the query may hold anything, even a key.
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.record(scope["method"], route, status, seconds)
        facts = {
            "method": scope["method"],
            "route": route,
            "status": status,
            "code": scope.get("state", {}).get("code"),
            "milliseconds": round(1000 * seconds, 1),
        }
        logger.info("request", extra=facts)
