"""`epicurve serve`: check the settings, then run the app in one process or several."""

import ipaddress
import logging
import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext

import uvicorn
from fastapi import FastAPI

from service import logs
from service.api import metrics
from service.api.app import create_app
from service.config import load_config, unknown_settings
from service.errors import EpicurveError
from service.processes import (
    collect_less_often,
    exit_with_parent,
    share_one_heap,
    use_one_blas_thread,
)
from service.storage.database import Database

logger = logging.getLogger(__name__)


def serve(host: str = "127.0.0.1", port: int = 8000, workers: int = 1) -> None:
    """Serve until stopped. What prevents a start is an `EpicurveError` with a one-line cause."""
    use_one_blas_thread()
    config = load_config()
    address = _try_address(host, port)
    logs.configure(config.log_level)
    with closing(Database(config.database_url)) as database:
        database.open()
    if unknown := unknown_settings():
        logger.warning("These are not settings, and have no effect: %s.", ", ".join(unknown))
    if not config.has_keys and not ipaddress.ip_address(address).is_loopback:
        logger.warning(
            "Listening beyond loopback with no keys: anyone who reaches this port can read and "
            "delete fits. Set EPICURVE_NAMED_KEYS."
        )
    with _shared_metrics() if workers > 1 else nullcontext():
        uvicorn.run(
            f"{__name__}:worker_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            ws="none",
            log_config=None,
            access_log=False,
            # Longer than proxies keep a connection, lest they reuse one just as it closes.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=config.shutdown_seconds,
            timeout_worker_healthcheck=30,
        )


def worker_app() -> FastAPI:
    config = load_config()
    logs.configure(config.log_level)
    exit_with_parent()
    share_one_heap()
    collect_less_often()
    return create_app(config)


@contextmanager
def _shared_metrics() -> Iterator[None]:
    with tempfile.TemporaryDirectory(prefix="epicurve-metrics-") as folder:
        os.environ[metrics.SHARED_FOLDER] = folder
        yield


def _try_address(host: str, port: int) -> str:
    """The IP address that `host` stands for, if we may listen there."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.socket(family) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
            return str(probe.getsockname()[0])
    except OSError as error:
        raise EpicurveError(
            "cannot_listen",
            f"Cannot listen on {host}:{port}: {error.strerror}. Change --host or --port.",
        ) from None
