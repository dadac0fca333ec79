"""How a worker serves small requests beside large ones, and how far a job can be spread.

python -m benchmarks.sharing [requests] [jobs]
"""

import pickle
import sys
import tempfile
import time
from contextlib import ExitStack

import psutil

from benchmarks.speed.harness import median_ms, seconds, table
from benchmarks.speed.workloads import daily_waves
from service.formats.inputs.assembly.json_series import read_member
from service.jobs import documents, stages
from service.operations.forecast import forecast
from tests.api.support import answer, ended, hanging_up, job_when, waves
from tests.server import connect, server_process, wait_until

SMALL = {"series": waves(1)}
LARGE = {"series": waves(1) * 1000, "model": "generalized-logistic"}


def requests():
    with (
        tempfile.TemporaryDirectory() as folder,
        server_process(folder, JOB_WORKERS=1) as server,
        connect(server.url) as client,
    ):

        def small():
            return f"{median_ms(lambda: answer(client.post('/forecast', json=SMALL)), 21):.0f}"

        def job():
            took = seconds(lambda: ended(client, answer(client.post("/jobs", json=SMALL), 202)))
            return f"{1000 * took:,.0f}"

        def stopped():
            wait_until(lambda: server.log.read_text().count("client_left") == 4)

        rows = [["A small forecast, alone", small()]]
        with ExitStack() as stack:
            for _ in range(4):
                stack.enter_context(hanging_up(client, "/forecast", LARGE))
            time.sleep(3)
            rows.append(["The same beside four large ones", small()])
            before = sum(psutil.Process(server.process.pid).cpu_times()[:2])
        rows.append(
            ["From their hang-ups until all have stopped", f"{1000 * seconds(stopped):.0f}"]
        )
        spent = sum(psutil.Process(server.process.pid).cpu_times()[:2]) - before
        rows.append(["CPU time in that while", f"{1000 * spent:.0f}"])
        long = answer(client.post("/jobs", json=LARGE), 202)
        job_when(client, long, lambda now: now["progress"]["done"])
        rows.append(["A small job beside a long one, on one process", job()])
    return table("Beside large work", ["what", "ms"], rows)


def jobs(places=3400):
    """CPU time of each stage, with the pickling that a pool does. It needs no quiet machine."""

    def timed(function, *given):
        began = time.process_time()
        result = pickle.loads(pickle.dumps(function(*pickle.loads(pickle.dumps(given)))))
        return result, time.process_time() - began

    work = forecast([read_member(one, at) for at, one in enumerate(daily_waves(places))], {})
    whole = timed(work.write)[1]
    made, serial = timed(stages.begin, documents.dump("forecast", work))
    spread = 0
    while isinstance(made, stages.Stage):
        results, times = zip(
            *(timed(stages.step, s, made.common) for s, _ in made.steps), strict=True
        )
        made, joining = timed(stages.join, made.join, list(results))
        serial, spread = serial + joining, spread + sum(times)
    row = [f"{one:.1f}" for one in (whole, serial, spread, whole / (serial + spread / 8))]
    header = ["as one request", "on one worker", "on any worker", "gain with 8 workers"]
    return table(f"A job of {places:,} places with auto, in CPU seconds", header, [row])


if __name__ == "__main__":
    for name in sys.argv[1:] or ["requests", "jobs"]:
        print({"requests": requests, "jobs": jobs}[name](), end="\n\n")
