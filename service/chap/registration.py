"""Announcing this service to a CHAP server, which forgets one that stops pinging it."""

import json
import logging
import threading
import urllib.request
from http.client import HTTPException
from typing import Any

from service.chap import info
from service.config import Config

logger = logging.getLogger(__name__)
PING_SECONDS = 10.0


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The service key is for the CHAP server alone."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Registration:
    def __init__(self, config: Config) -> None:
        self._config, self._stopping = config, threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="chap", daemon=True)

    def start(self) -> None:
        if self._config.chap_server:
            self._thread.start()

    def stop(self) -> None:
        """There is no goodbye, since other workers and replicas may stay."""
        self._stopping.set()

    def _keep_up(self) -> None:
        about = {"url": self._config.chap_own_url, "info": info.info(self._config.chap_revision)}
        registered, failing = False, False
        while True:
            try:
                if registered:
                    self._send("PUT", f"{info.ID}/$ping", None)
                else:
                    self._send("POST", "$register", about)
                    logger.info("Registered with the CHAP server.")
                registered, failing = True, False
            except (OSError, HTTPException) as error:
                if not failing:
                    logger.warning(
                        "The CHAP server does not know us; trying again.",
                        extra={"cause": str(error)},
                    )
                registered, failing = False, True
            if self._stopping.wait(PING_SECONDS):
                return

    def _send(self, method: str, path: str, body: dict[str, Any] | None) -> None:
        url = f"{str(self._config.chap_server).rstrip('/')}/v2/services/{path}"
        headers = {"Content-Type": "application/json"}
        if key := self._config.chap_service_key:
            headers["X-Service-Key"] = key
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(url, data, headers, method=method)
        urllib.request.build_opener(_NoRedirects).open(request, timeout=PING_SECONDS + 5).close()
