"""The memory that heavy requests claim, and what a real worker takes for them. Linux only.

    python -m benchmarks.memory [--scale 1] [--clients 4] [NAME ...]

Each kind of request goes to a fresh worker, from all the clients at once.
"""

import argparse
import json
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.speed.harness import table
from tests.api import heavy
from tests.server import connect, server_process


def peak_megabytes(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) // 1024


def measure(kind, scale, clients):
    path, body = kind(scale)
    with (
        tempfile.TemporaryDirectory() as folder,
        server_process(folder, LOG_LEVEL="debug") as server,
        connect(server.url) as client,
        ThreadPoolExecutor(clients) as threads,
    ):

        def post(_):
            with client.stream("POST", path, content=body, timeout=None) as reply:
                return reply.status_code, sum(map(len, reply.iter_raw()))

        idle = peak_megabytes(server)
        statuses, sizes = zip(*threads.map(post, range(clients)), strict=True)
        lines = map(json.loads, server.log.read_text().splitlines())
        claim = max(line.get("megabytes", 0) for line in lines)
        sent = [f"{size / 2**20:.1f}" for size in (len(body), max(sizes))]
        return [kind.__name__, *sent, sorted(set(statuses)), claim, idle, peak_megabytes(server)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--clients", type=int, default=4)
    asked = parser.parse_args()
    kinds = [getattr(heavy, name) for name in asked.names] or heavy.ALL
    header = ["request", "body", "reply", "status", "claim of one", "idle", "peak"]
    print(table("Memory in MB", header, [measure(k, asked.scale, asked.clients) for k in kinds]))
