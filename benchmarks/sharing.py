"""How a worker serves small requests beside large ones.

python -m benchmarks.sharing
"""

import tempfile
import time
from contextlib import ExitStack

import psutil

from benchmarks.speed.harness import median_ms, seconds, table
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


if __name__ == "__main__":
    print(requests())
