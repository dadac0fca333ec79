"""Prometheus metrics. Labels come from short fixed lists, never from what a client sent."""

import os
from collections.abc import Mapping
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from service.storage.jobs import Status

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        # Several workers each write to files in a shared folder, and a scrape sums those.
        shared = SHARED_FOLDER in os.environ
        if shared:
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
        registry = None if shared else self._registry
        self._requests = Counter(
            "epicurve_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=registry,
        )
        self._seconds = Histogram(
            "epicurve_request_duration_seconds",
            "Time to answer, with the wait for a turn.",
            ["route"],
            buckets=_BUCKETS,
            registry=registry,
        )

    def record(self, method: str, route: str, status: int, seconds: float) -> None:
        method = method if method in HTTPMethod.__members__ else "other"
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def render(self, jobs: Mapping[Status, int] | None) -> bytes:
        """`jobs` is None while the database is down."""
        return generate_latest(self._registry) + generate_latest(_Stored(jobs))


class _Stored(Collector):
    def __init__(self, jobs: Mapping[Status, int] | None) -> None:
        self._jobs = jobs

    def collect(self) -> list[GaugeMetricFamily]:
        up = GaugeMetricFamily(
            "epicurve_database_up", "Whether the database answers.", float(self._jobs is not None)
        )
        jobs = GaugeMetricFamily("epicurve_jobs", "Jobs in the database.", labels=["status"])
        for status, count in (self._jobs or {}).items():
            jobs.add_metric([status], count)
        return [up, jobs]
