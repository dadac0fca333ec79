"""A worker under a cap of the memory that the docs promise. `make check-operations`."""

import resource
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.api import heavy
from tests.api.support import answer, wave
from tests.server import connect, server_process

PROMISED = 2048 * 2**20


@pytest.mark.parametrize(
    "kinds",
    [
        [heavy.quantiles, heavy.json_series, heavy.wide_csv, heavy.gzipped_texts],
        [heavy.long_csv, heavy.parquet, heavy.long_fit, heavy.picture],
    ],
    ids=lambda kinds: "+".join(kind.__name__ for kind in kinds),
)
def test_four_requests_near_the_limits_are_all_answered(tmp_path, kinds):
    def post(request):
        with client.stream("POST", request[0], content=request[1], timeout=900) as reply:
            assert reply.is_success, reply.read()
            assert sum(map(len, reply.iter_raw())) == int(reply.headers["content-length"])

    requests = [kind(1) for kind in kinds]
    with (
        server_process(tmp_path) as server,
        connect(server.url) as client,
        ThreadPoolExecutor(4) as threads,
    ):
        if not hasattr(process := psutil.Process(server.process.pid), "rlimit"):
            pytest.skip("this system cannot cap another process's memory")
        # Stricter than a container's limit, as it also counts what is set aside and never used.
        process.rlimit(resource.RLIMIT_DATA, (PROMISED, PROMISED))
        list(threads.map(post, requests))
        answer(client.post("/forecast", json={"series": wave()}))
