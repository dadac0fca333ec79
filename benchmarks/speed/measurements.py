"""Each function measures one thing and returns its table."""

import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle

import httpx
import numpy as np
import orjson

from benchmarks.speed import workloads
from benchmarks.speed.harness import dask_service, fresh_service, median_ms, seconds, table
from service.forecasting.scores import HUB_LEVELS
from service.models.registry import MODELS
from tests.server import connect


def peers():
    from benchmarks.speed.peers import bootstrapped_generalized_logistic, ets_forecaster

    wave = workloads.one_wave(20)
    weekly = {
        "the last round of FluSight 2024": workloads.flu_round(),
        "52 made-up series of 104 weeks": workloads.seasonal_weeks(52),
    }
    with fresh_service() as service:
        jobs = [
            *(
                (
                    f"`auto`, {title}",
                    service.poster("/forecast", series=batch, horizon=4, quantiles=HUB_LEVELS),
                    "statsforecast's AutoETS",
                    ets_forecaster(batch),
                )
                for title, batch in weekly.items()
                if batch
            ),
            (
                "`generalized-logistic`, 20 days, with bands and forecast",
                service.poster("/fit/generalized-logistic", series=wave),
                "scipy's `least_squares` and `odeint`, 200 replicates",
                partial(bootstrapped_generalized_logistic, wave["cases"]),
            ),
        ]
        rows = []
        for job, ours, peer, theirs in jobs:
            own, other = median_ms(ours, repeats=21), median_ms(theirs, repeats=3)
            rows.append([job, f"{own:.0f}", peer, f"{other:,.0f}", f"{other / own:.1f}"])
    return table("Beside peers", ["job", "ms", "peer", "peer's ms", "times as fast"], rows)


def models():
    lengths, rows = (60, 600), []
    with fresh_service() as service:
        for model in MODELS:
            fits = [
                service.poster(f"/fit/{model}", series=workloads.one_wave(days), target="cases")
                for days in lengths
            ]
            rows.append([f"`{model}`", *(f"{median_ms(fit, repeats=5):,.0f}" for fit in fits)])
    return table("One fit, stored", ["model", *(f"{days} days, ms" for days in lengths)], rows)


def batches():
    rows = []
    for places, days in [(330, 365), (3300, 365), (330, 3650)]:
        with fresh_service() as service:
            service.poster("/forecast", series=workloads.daily_waves(2))()
            send = service.poster("/forecast", series=workloads.daily_waves(places, days))
            with service.watching_memory() as readings:
                taken = seconds(send)
        rows.append([f"{places:,}", f"{days:,}", f"{taken:.1f}", f"{max(readings):.0f}"])
    return table("Batches with `auto`", ["series", "days", "seconds", "peak MB"], rows)


def cluster():
    body, rows = (
        orjson.dumps({"series": workloads.diseases_in_districts(), "totals": ["state"]}),
        [],
    )
    for workers in (1, 2):
        with dask_service(workers) as service:
            service.job(orjson.dumps({"series": workloads.diseases_in_districts(8, 100)}))
            rows.append(
                [workers, statistics.median(seconds(partial(service.job, body)) for _ in range(3))]
            )
    rows = [[workers, f"{taken:.1f}", f"{rows[0][1] / taken:.2f}"] for workers, taken in rows]
    header = ["Dask workers", "seconds", "times as fast"]
    return table("A job of 20 diseases in 400 districts", header, rows)


def start():
    ready, first = [], []
    for _ in range(5):
        began = time.perf_counter()
        with fresh_service() as service:
            ready.append(time.perf_counter() - began)
            first.append(seconds(service.poster("/fit/auto", dataset="china-hubei")))
    row = [f"{statistics.median(times):.2f}" for times in (ready, first)]
    return table("Start", ["seconds until it answers", "seconds for the first fit"], [row])


def load(clients=32, duration=60):
    requests = [
        ("POST", "/fit/logistic", {"series": workloads.one_wave(60)}),
        ("POST", "/forecast", {"series": workloads.seasonal_weeks(10)}),
        ("GET", "/forecast?dataset=china-hubei", None),
        ("GET", "/fits", None),
    ]
    with fresh_service() as service, ThreadPoolExecutor(clients) as pool:
        keep_asking = partial(_keep_asking, service.url, requests, time.monotonic() + duration)
        with service.watching_memory() as readings:
            replies = [reply for own in pool.map(keep_asking, range(clients)) for reply in own]
    outcomes = Counter(outcome for outcome, _ in replies)
    waits = np.quantile([wait for _, wait in replies], [0.5, 0.99])
    quarters = [f"{np.median(part):.0f}" for part in np.array_split(readings, 4)]
    row = [
        f"{outcomes.pop(200, 0) + outcomes.pop(201, 0):,}",
        outcomes.pop(503, 0),
        dict(outcomes) or 0,
        *(f"{1000 * wait:,.0f}" for wait in waits),
        quarters[0],
        quarters[-1],
    ]
    header = [
        "answered",
        "503",
        "other failures",
        "median ms",
        "99 % ms",
        "MB at first",
        "MB at last",
    ]
    return table(f"{clients} clients for {duration} seconds", header, [row])


def _keep_asking(url, requests, deadline, first):
    """Each reply's status, or the name of what went wrong, and its seconds."""
    replies, turn = [], first % len(requests)
    with connect(url) as client:
        for method, path, body in cycle(requests[turn:] + requests[:turn]):
            if (began := time.monotonic()) > deadline:
                break
            try:
                outcome = client.request(method, path, json=body).status_code
            except httpx.TransportError as error:
                outcome = type(error).__name__
            replies.append((outcome, time.monotonic() - began))
    return replies
