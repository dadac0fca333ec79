"""`epicurve serve`: check the settings, then run the app in one process or several."""

import ipaddress
import logging
import os
import socket
import tempfile
from contextlib import closing

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from service import logs
from service.api import metrics
from service.api.app import create_app
from service.config import load_config
from service.errors import EpicurveError
from service.processes import exit_with_parent, use_one_blas_thread
from service.storage.database import Database

logger = logging.getLogger(__name__)


def serve(host: str = "127.0.0.1", port: int = 8000, workers: int = 1) -> None:
    """Serve until stopped. What prevents a start is an `EpicurveError` with a one-line cause."""
    use_one_blas_thread()
    config = load_config()
    with closing(Database(config.database_url)) as database:
        database.open()
    logs.configure(config.log_level)
    settings = uvicorn.Config(
        f"{__name__}:worker_app",
        factory=True,
        workers=workers,
        ws="none",
        log_config=None,
        access_log=False,
        # Longer than proxies keep a connection, lest they reuse one just as it closes.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=20,
        timeout_worker_healthcheck=30,
    )
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        if not config.api_keys and not ipaddress.ip_address(address).is_loopback:
            logger.warning(
                "Listening beyond loopback with no keys: anyone who reaches this port can read "
                "and delete fits. Set EPICURVE_API_KEYS."
            )
        logger.info("Serving on http://%s:%d", f"[{host}]" if ":" in host else host, port)
        _run(settings, listener)


def worker_app() -> FastAPI:
    config = load_config()
    logs.configure(config.log_level)
    exit_with_parent()
    return create_app(config)


def _run(settings: uvicorn.Config, listener: socket.socket) -> None:
    if settings.workers == 1:
        uvicorn.Server(settings).run([listener])
        return
    with tempfile.TemporaryDirectory(prefix="epicurve-metrics-") as folder:
        os.environ[metrics.SHARED_FOLDER] = folder
        Multiprocess(settings, sockets=[listener]).run()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise EpicurveError(
            "cannot_listen", f"Cannot listen on {host}:{port}: {cause}. Change --host or --port."
        ) from None
