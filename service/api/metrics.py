"""Prometheus metrics. Labels come from short fixed lists, never from what a client sent."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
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

    def render(self, state: "State") -> bytes:
        return generate_latest(self._registry) + generate_latest(state)


@dataclass
class State(Collector):
    """What is looked up at each scrape, and not counted as it happens."""

    held_up: bool
    database_up: bool = False
    jobs: Mapping[Status, int] = field(default_factory=dict)

    def collect(self) -> list[GaugeMetricFamily]:
        up = GaugeMetricFamily(
            "epicurve_database_up", "Whether the database can store a fit.", self.database_up
        )
        held_up = GaugeMetricFamily(
            "epicurve_jobs_held_up", "Whether jobs lack workers or a database.", self.held_up
        )
        jobs = GaugeMetricFamily("epicurve_jobs", "Jobs in the database.", labels=["status"])
        for status, count in self.jobs.items():
            jobs.add_metric([status], count)
        return [up, held_up, jobs]
