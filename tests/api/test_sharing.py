"""How requests share a worker: its processor, and its memory."""

import gc
import gzip
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from service import pacing
from service.api import ticket
from service.api.memory import Memory
from service.api.routes import fits
from service.errors import InputError
from service.forecasting.fit import Fit
from service.operations import footprint
from tests.api import heavy
from tests.api.support import answer, hanging_up, refusal, wave, waves
from tests.server import app_client, wait_until

MEGABYTE = 2**20


def hang_ups(client):
    lines = client.get("/metrics").text.splitlines()
    return sum(float(line.split()[-1]) for line in lines if "_total{" in line and '"499"' in line)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/forecast", {"series": [wave("large")] * 1000, "model": "richards"}),
        ("/backtest", {"series": [wave("large")] * 50, "models": ["richards"], "origins": 20}),
    ],
)
def test_large_requests_let_a_small_one_by_and_stop_with_their_clients(
    client, monkeypatch, path, body
):
    def counted(task, data, *given):
        if data.series.name == "large":
            fitters.append(threading.get_ident())
        return fit(task, data, *given)

    fitters, fit, before = [], Fit.estimate, hang_ups(client)
    monkeypatch.setattr(Fit, "estimate", counted)
    with ExitStack() as stack:
        for _ in range(4):
            stack.enter_context(hanging_up(client, path, body))
        wait_until(lambda: len(set(fitters)) == 4)
        answer(client.post("/forecast", json={"series": wave()}))
    wait_until(lambda: hang_ups(client) == before + 4)
    assert len(fitters) < 1000


def test_a_fit_whose_client_has_left_is_not_stored(tmp_path, monkeypatch):
    def late(*given):
        made = real(*given)
        began.set()
        wait_until(lambda: pacing.pacer.get().abandoned)
        return made

    began, real = threading.Event(), fits._fit
    monkeypatch.setattr(fits, "_fit", late)
    with app_client(tmp_path) as client:
        with hanging_up(client, "/fit/baseline", {"series": wave()}):
            began.wait(60)
        wait_until(lambda: hang_ups(client))
        assert answer(client.get("/fits"))["total"] == 0


def test_requests_that_grow_in_memory_never_wait_for_each_other_for_good():
    def grow(who):
        memory.hold(who, 10, lambda: None)
        together.wait(60)
        memory.hold(who, 900, lambda: None)
        inside.append(who)
        memory.hold("small", 5, lambda: pytest.fail("a small request had to wait"))
        alone = inside == [who]
        inside.remove(who)
        memory.release(who)
        return alone

    memory, together, inside = Memory(1100), threading.Barrier(4), []
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(grow, range(4))) == [True] * 4


def test_memory_is_held_until_a_reply_is_read_or_given_up(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(ticket, "STALL_SECONDS", 0.5)
    large = {"series": waves(10), "format": "samples", "horizon": 300, "kind": "cumulative"}
    with app_client(tmp_path, max_body_mb=1, max_memory_mb=518, job_workers=0) as client:
        with client.stream("POST", "/forecast", json=large):
            answer(client.post("/forecast", json={"series": wave(), "horizon": 300}))
            assert "stopped reading its reply" in caplog.text
        got = client.post("/forecast?format=xlsx", json={"series": waves(100), "horizon": 731})
        refusal(got, 413, "too_much_memory", "209 MB", "MAX_MEMORY_MB")
        answer(client.post("/jobs?format=xlsx", json={"series": waves(100), "horizon": 731}), 202)


def test_a_refused_requests_memory_is_free_at_once(client, monkeypatch):
    def refuse(_, submission):
        held.append(weakref.ref(submission))
        raise InputError("no_dates", "No dates.")

    held = []
    monkeypatch.setattr(fits, "_fit", refuse)
    gc.disable()
    try:
        refusal(client.post("/fit/baseline", json={}), 422, "no_dates")
        assert held[0]() is None
    finally:
        gc.enable()


def test_a_packed_file_is_judged_by_what_it_holds():
    table = heavy.long_csv(0.02)[1]
    assert footprint.of_reading(gzip.compress(table)) > footprint.of_reading(table) > 8 * len(table)
    assert footprint.of_reading(b"\x1f\x8b damaged") == 0


def test_a_png_names_what_it_cannot_draw(client):
    def warned(path, name, image_format="png"):
        asked = {"series": wave(name), "format": image_format, "models": ["baseline"], "origins": 1}
        fields = asked if path == "/backtest" else {"series": wave(name), "format": image_format}
        got = client.post(path, json=fields).raise_for_status()
        return "names_not_drawn" in got.headers.get("epicurve-warnings", "")

    cuneiform = "\U00012000"  # No font that a picture uses has it, whatever is installed.
    assert warned("/forecast", cuneiform)
    assert warned("/backtest", cuneiform)
    assert not warned("/forecast", cuneiform, "svg")
    assert not warned("/forecast", "Київ Łódź")
